"""Drive a report in a browser as a reader would."""

import base64
import json
import os
import re
import shutil
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from selenium.webdriver import ActionChains, Chrome, ChromeOptions, ChromeService, Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=1280,1500"
)


def chromium():
    """The browser on PATH. Naming its driver keeps Selenium from downloading one."""
    options = ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in FLAGS.split() + ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    if not (driver := shutil.which("chromedriver")):
        raise FileNotFoundError("chromedriver is not on PATH")
    return Chrome(options, ChromeService(driver))


def numbers(text):
    return [float(one.replace(",", "")) for one in re.findall(r"(?<![\d.])-?\d[\d,]*(?:\.\d+)?", text)]


@dataclass(frozen=True)
class Page:
    browser: Chrome

    def open(self, path):
        self.faults()
        self.browser.get(path.as_uri())
        return self.settled()

    def until(self, condition):
        return WebDriverWait(self.browser, 60, 0.05).until(lambda _: condition())

    def settled(self):
        self.until(lambda: self.find("#explore").get_attribute("aria-busy") == "false")
        return self

    def find(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector)

    def all(self, selector):
        return self.browser.find_elements(By.CSS_SELECTOR, selector)

    def text(self, selector):
        return self.find(selector).text

    def rows(self, selector):
        cells = "row => [...row.cells].map(cell => cell.textContent)"
        script = f"return [...document.querySelectorAll(arguments[0])].map({cells})"
        return self.browser.execute_script(script, f"{selector} tr")

    def choose(self, **choices):
        for name, value in choices.items():
            self.find(f"input[name={name}][value='{value}']").click()

    def search(self, text):
        self.find("#search").clear()
        self.find("#search").send_keys(text, Keys.ENTER)

    def hover(self, county, name="map"):
        """The lines of the label that a map shows over a county."""
        shape = self.find(f"#{name} [data-county='{county}']")
        self.browser.execute_async_script(
            "arguments[0].scrollIntoView({block: 'center'}); "
            "requestAnimationFrame(() => requestAnimationFrame(arguments[1]))",
            shape,
        )
        ActionChains(self.browser, 0).move_to_element(shape).perform()
        return self.until(lambda: self.text("#tip").splitlines())

    def click_county(self, county, name="map"):
        self.hover(county, name)
        ActionChains(self.browser, 0).click().perform()

    def drawn(self, chart, trace):
        """The values at the points of a chart's trace, as a reader would take them from its axis."""
        points = numbers(
            self.until(lambda: self.all(f"{chart} [data-trace='{trace}']"))[0].get_attribute("d")
        )
        rules = [numbers(rule.get_attribute("d"))[1] for rule in self.all(f"{chart} .grid")]
        labels = [numbers(label.text)[0] for label in self.all(f"{chart} .grid + text")]
        return np.polyval(np.polyfit(rules, labels, 1), points[1::2])

    def printed_pages(self):
        return base64.b64decode(self.browser.print_page()).count(b"/Type /Page\n")

    @contextmanager
    def on_a_phone(self):
        phone = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": False}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
        try:
            yield self.browser.execute_script("return document.documentElement.scrollWidth")
        finally:
            self.browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})

    def faults(self):
        """Console messages, and requests for anything but the page itself, since the last call."""
        events = [json.loads(entry["message"])["message"] for entry in self.browser.get_log("performance")]
        sent = [event["params"] for event in events if event["method"] == "Network.requestWillBeSent"]
        asked = [one["request"]["url"] for one in sent if one["documentURL"].startswith("file:")]
        outside = [url for url in asked if not url.startswith("data:") and url != self.browser.current_url]
        return outside + [entry["message"] for entry in self.browser.get_log("browser")]
