"""How pixels are optimised."""

from typing import Literal

from pydantic import Field

from fastgen.core.settings import Settings

MAX_SCALES = 5


class OptimizeSettings(Settings):
    steps: int = Field(
        default=150,
        ge=1,
        le=10_000_000,
        description="Evaluations of the distance, at each scale. With a resolution, "
        "half as many at each finer one.",
    )
    method: Literal["auto", "l-bfgs-b", "tnc", "cg", "torch-lbfgs", "adam"] = Field(
        default="auto",
        description="SciPy's `l-bfgs-b`, `tnc` or `cg`; or `torch-lbfgs` or `adam`, on the device. "
        "`auto` is `l-bfgs-b` up to 512 px, and `torch-lbfgs` above.",
    )
    scales: int | None = Field(
        default=None,
        ge=1,
        le=MAX_SCALES,
        description="Above 1, the picture starts small and doubles. By default it starts at the "
        "working size with a resolution, and otherwise whole.",
    )
    start: Literal["colours", "uniform"] = Field(
        default="colours",
        description="`colours` starts from the exemplar's pixels, shuffled; `uniform` from noise.",
    )
    learning_rate: float = Field(default=0.05, gt=0, le=1, description="For `adam`.")

    def idle(self) -> dict[str, str]:
        return {} if self.method == "adam" else {"learning_rate": "method"}
