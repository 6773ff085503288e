"""The PNG of a figure."""

import base64
import io

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from epi_helpers.notebook.pictures import as_png


def test_the_small_palette_keeps_each_pixel_near_its_colour_and_the_paper_white():
    figure = Figure(figsize=(5, 3))
    ax = figure.subplots()
    ax.plot(np.random.default_rng(1).random((30, 4)), "o-")
    ax.axhspan(0, 0.5, alpha=0.2)

    picture = Image.open(io.BytesIO(base64.b64decode(as_png(figure))))
    drawn = np.asarray(figure.canvas.buffer_rgba())[..., :3].astype(int)
    saved = np.asarray(picture.convert("RGB"))

    assert picture.mode == "P"
    assert np.abs(saved - drawn).max() < 25
    assert saved[0, 0].tolist() == [255, 255, 255]
