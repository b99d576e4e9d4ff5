"""Debian's Chromium, with the software rendering that MapLibre needs."""

import shutil


def launch(playwright):
    flags = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--no-sandbox"]
    return playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)


def open_view(page, url, view):
    page.goto(f"{url}/#{view}")
    page.wait_for_selector("body[data-ready]")


def text(page, selector):
    return page.locator(selector).inner_text()


def wait_for_text(page, selector, words):
    page.locator(selector, has_text=words).first.wait_for()


def map_spot(page, across, down):
    """The pixel at some shares of the map's width and height."""
    box = page.locator("#map").bounding_box()
    return box["x"] + across * box["width"], box["y"] + down * box["height"]


def click_map(page, across, down):
    page.mouse.click(*map_spot(page, across, down))
