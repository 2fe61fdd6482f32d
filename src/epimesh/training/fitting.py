"""Fit the network to examples by the pinball loss. This alone needs PyTorch."""

import numpy as np
import torch

from epimesh.forecasters.learned.features import HORIZONS
from epimesh.forecasters.learned.network import LEVELS, forward
from epimesh.training.examples import GRAIN

_BATCH = 4096
_RATE = 3e-3
_DECAY = 0.1
_MOMENTUM = 0.95
_HALVES = torch.cpu._is_avx512_bf16_supported()  # bfloat16 is five times as fast, unless it is emulated
_FAR = 0.12  # the weight of a horizon past the fourth
_POWER = 0.3


def fit(
    parts: list[tuple[np.ndarray, np.ndarray]], steps: int, width: int, blocks: int, seed: int
) -> dict[str, np.ndarray]:
    """The weights, from `parts` of (features, outcomes), which take turns to give a step's examples.

    The rate of learning rises for a while, holds, and falls to nothing over the last 60%.
    """
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    random, sample = np.random.default_rng(seed), parts[0][0][::4]
    weights, (mean, whitening) = _initial(sample.shape[1], width, blocks), _whitening(GRAIN * sample)
    matrices = {
        name: torch.zeros_like(one) for name, one in weights.items() if one.ndim == 2 and name != "head"
    }
    adam = torch.optim.AdamW([one for name, one in weights.items() if name not in matrices], weight_decay=0.0)

    def folded() -> dict[str, torch.Tensor]:
        entry = whitening @ weights["entry"]
        return weights | {"entry": entry, "entry_bias": weights["entry_bias"] - mean @ entry}

    losses, kind = [], torch.bfloat16 if _HALVES else torch.float32
    for step in range(steps):
        rate = _RATE * min((step + 1) / min(50, steps / 10), 1.0, (1 - step / steps) / 0.6)
        part = parts[step % len(parts)]
        rows = random.integers(len(part[0]), size=_BATCH)
        batch, wanted = (torch.from_numpy(one.take(rows, axis=0)) for one in part)
        current = {name: one.to(kind) for name, one in folded().items()}
        with torch.autocast("cpu", enabled=_HALVES):
            quantiles = forward(current, batch.to(kind).mul_(GRAIN), torch)
        loss, score = _loss(quantiles.float(), wanted.float())
        loss.backward()
        adam.param_groups[0]["lr"] = rate / 3
        adam.step()
        with torch.no_grad():
            for name, momentum in matrices.items():
                gradient = weights[name].grad
                direction = _orthogonal(momentum.mul_(_MOMENTUM).add_(gradient) * _MOMENTUM + gradient)
                weights[name].mul_(1 - rate * _DECAY).sub_(
                    direction, alpha=rate * 0.2 * max(direction.shape) ** 0.5
                )
        for one in weights.values():
            one.grad = None
        losses.append(score)
        if (step + 1) % max(steps // 10, 1) == 0:
            print(f"step {step + 1} of {steps}: pinball loss {np.mean(losses):.4f}", flush=True)
            losses.clear()
    return {name: one.detach().numpy() for name, one in folded().items()}


def _initial(features: int, width: int, blocks: int) -> dict[str, torch.Tensor]:
    shapes = {"entry": (features, width, 0.5), "head": (width, len(HORIZONS) * (len(LEVELS) + 1), 0.02)}
    for block in range(blocks):
        shapes |= {f"gate{block}": (width, width, 1.0), f"value{block}": (width, width, 1.0)}
        shapes[f"out{block}"] = width, width, 0.2
    weights = {
        name: torch.randn(rows, columns) * gain / rows**0.5 for name, (rows, columns, gain) in shapes.items()
    }
    weights |= {f"{name}_bias": torch.zeros(shapes[name][1]) for name in shapes if not name.startswith("out")}
    return {name: one.requires_grad_() for name, one in weights.items()}


def _whitening(sample: np.ndarray) -> tuple[torch.Tensor, torch.Tensor]:
    """The mean, and a map that decorrelates the features. Successive levels of a series are nearly equal,
    and what tells of its future is in their differences, which descent would otherwise find slowly."""
    variances, axes = np.linalg.eigh(np.cov(sample.T))
    whitening = axes / np.sqrt(variances + 0.7) @ axes.T
    return torch.tensor(sample.mean(axis=0)).float(), torch.tensor(whitening).float()


def _orthogonal(matrix: torch.Tensor) -> torch.Tensor:
    """About U Vᵀ of the matrix U S Vᵀ, by Newton–Schulz steps: the update of Muon (Jordan and others 2024).

    PyTorch's own Muon works in bfloat16 alone, which many processors only emulate.
    """
    tall = matrix.shape[0] > matrix.shape[1]
    wide = (matrix.T if tall else matrix) / (matrix.norm() + 1e-12)
    wide = wide.bfloat16() if _HALVES else wide
    for _ in range(5):
        gram = wide @ wide.T
        wide = torch.addmm(wide, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), wide, beta=3.4445)
    return (wide.T if tall else wide).float()


def _loss(quantiles: torch.Tensor, outcomes: torch.Tensor) -> tuple[torch.Tensor, float]:
    """The loss to descend, and the plain pinball loss of the first four horizons.

    Each forecast's loss is divided by the root of its own width, so that noisy series do not drown the
    smooth ones. High quantiles and rises weigh more, as they do in a score of counts. A weight that the
    outcome has no part in leaves the best quantiles as they are.
    """
    levels, known, given = torch.tensor(LEVELS).float(), outcomes.isfinite(), quantiles.detach()
    error = outcomes.nan_to_num()[..., None] - quantiles
    pinball = error * (levels - (error < 0).float()) * known[..., None]
    width, median = given[..., -3] - given[..., 2], given[..., len(LEVELS) // 2, None]
    height = torch.exp(_POWER * ((given - median).clip(-3, 3) + median.clip(-2, 2) / 2))
    weights = torch.where(torch.tensor(HORIZONS) <= 4, 1.0, _FAR) / (width + 0.1).sqrt()
    return ((pinball * height).mean(dim=-1) * weights).mean(), pinball[:, :4].mean().item()
