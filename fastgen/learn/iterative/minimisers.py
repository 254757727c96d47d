"""Minimisers over pixels in [0, 1]. Each runs until it converges or its objective ends it."""

from collections.abc import Callable

import numpy as np
import torch
from numpy.typing import NDArray
from scipy import optimize
from torch import Tensor

from fastgen.learn.runs.adam import Adam
from fastgen.learn.runs.settings.optimize import OptimizeSettings

# Returns the distance and its gradient.
Objective = Callable[[Tensor], tuple[float, Tensor]]

HISTORY = 10
# SciPy sets up its bounds one by one in Python, which for 2048 px takes minutes and gigabytes.
MOST_BOUNDED_VALUES = 3 * 512**2
UNLIMITED = 2**31 - 1


def minimise(objective: Objective, start: Tensor, settings: OptimizeSettings) -> None:
    method = settings.method
    if method == "auto":
        method = "l-bfgs-b" if start.numel() <= MOST_BOUNDED_VALUES else "torch-lbfgs"
    if method in ("torch-lbfgs", "adam"):
        _with_torch(objective, start, settings)
    else:
        _with_scipy(objective, start, method)


def _with_scipy(objective: Objective, start: Tensor, method: str) -> None:
    def on_vector(x: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
        value, gradient = _on_clamped(objective, torch.from_numpy(x).to(start).view(start.shape))
        return value, gradient.cpu().double().numpy().ravel()

    options: dict[str, dict[str, float]] = {
        "l-bfgs-b": {"maxcor": HISTORY, "ftol": 0, "maxiter": UNLIMITED, "maxfun": UNLIMITED},
        # TNC differences gradients, so it must be told that they are only float32.
        "tnc": {"ftol": 0, "xtol": 0, "maxfun": UNLIMITED, "accuracy": 1e-4, "maxCGit": 5},
        "cg": {"maxiter": UNLIMITED},
    }
    optimize.minimize(
        on_vector,
        start.cpu().double().numpy().ravel(),
        jac=True,
        method=method,
        # TNC's own bounds end each step at the first pixel to reach one, so it would crawl.
        bounds=optimize.Bounds(0, 1) if method == "l-bfgs-b" else None,
        options={"gtol": 0, **options[method]},
    )


def _with_torch(objective: Objective, start: Tensor, settings: OptimizeSettings) -> None:
    pixels = start.clone(memory_format=torch.contiguous_format)

    def closure() -> float:
        value, gradient = _on_clamped(objective, pixels)
        pixels.grad = gradient.contiguous()
        return value

    if settings.method != "adam":
        torch.optim.LBFGS(
            [pixels],
            max_iter=UNLIMITED,
            history_size=HISTORY,
            tolerance_grad=0,
            tolerance_change=0,
            line_search_fn="strong_wolfe",
        ).step(closure)
        return
    adam = Adam([pixels], settings.learning_rate)
    for step in range(settings.steps):
        adam.param_groups[0]["lr"] = settings.learning_rate * (1 - step / settings.steps)
        adam.step(closure)
        pixels.clamp_(0, 1)


def _on_clamped(objective: Objective, pixels: Tensor) -> tuple[float, Tensor]:
    """Methods without bounds see the distance of the clamped picture, and a pull back inside."""
    inside = pixels.clamp(0, 1)
    value, gradient = objective(inside)
    excess = pixels - inside
    return value + 0.5 * excess.square().sum().item(), torch.where(excess == 0, gradient, excess)
