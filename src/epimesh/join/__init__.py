"""From rows to series: put one version of a signal's rows on the region's counties."""
