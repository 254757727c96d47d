"""The page and the ES module, in real headless Chromium."""
