"""Draws the manual's figures again: one for each example, and the README's."""

import io
import sys
from pathlib import Path

from PIL import Image

import emtsim

ROOT = Path(__file__).parents[1]
_WIDTH, _PANEL, _DPI, _COLOURS = 7.5, 1.5, 96, 32


def _save_small(figure, path: Path) -> None:
    figure.set_size_inches(_WIDTH, 0.9 + _PANEL * len(figure.axes))
    figure.savefig(picture := io.BytesIO(), dpi=_DPI)
    colours = Image.open(picture).convert("RGB")
    colours.quantize(_COLOURS, Image.Quantize.FASTOCTREE).save(path, optimize=True)


def draw_example(name: str, folder: Path) -> None:
    result = emtsim.simulate(emtsim.read_netlist(ROOT / "netlists" / f"{name}.cir"), check=False)
    _save_small(emtsim.plot(result), folder / f"{name}.png")


def main(names: list[str]) -> None:
    folder, examples = ROOT / "docs" / "figures", ROOT / "netlists"
    folder.mkdir(exist_ok=True)
    for name in names or sorted(path.stem for path in examples.glob("*.cir")):
        draw_example(name, folder)
    lumped, fitted = (
        emtsim.simulate(emtsim.read_netlist(examples / f"two_port_{x}.cir"), check=False)
        for x in ("lumped", "fitted")
    )
    figure = emtsim.plot(emtsim.compare(lumped, fitted), labels=("lumped", "fitted"))
    _save_small(figure, folder / "two_port_compared.png")


if __name__ == "__main__":
    main(sys.argv[1:])
