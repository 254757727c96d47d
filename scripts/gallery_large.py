"""Build the manual's picture of a photograph beside a network and a mosaic, at 100% and from afar.

python scripts/gallery_large.py NETWORK, a model of docs/exemplars/large/rock.png at full resolution
"""

import argparse

import torch.nn.functional as F
from gallery import save
from timing import LARGE

import fastgen
from fastgen.images.read import read_picture

SIDE, REDUCTION = 384, 8


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network")
    textures = fastgen.load(parser.parse_args().network), fastgen.train(LARGE, model="mosaic")
    photograph, side = read_picture(LARGE).pixels, SIDE * REDUCTION
    laid = photograph.tile(3, 3)[:, :side, :side]
    pictures = [laid, *(texture.sample(side, seed=1) for texture in textures)]
    near = [picture[:, SIDE : 2 * SIDE, SIDE : 2 * SIDE] for picture in pictures]
    save("large", near + [F.avg_pool2d(picture, REDUCTION) for picture in pictures], 3)


if __name__ == "__main__":
    main()
