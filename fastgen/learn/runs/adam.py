"""Adam, safe on a machine whose GPU cannot be used."""

import torch


class Adam(torch.optim.Adam):
    """torch's own asks at each step whether a GPU is capturing a graph. That starts CUDA even for
    weights on the CPU, and fails where the driver is too old."""

    def _accelerator_graph_capture_health_check(self) -> None:
        """Nothing here is ever captured."""

    _cuda_graph_capture_health_check = _accelerator_graph_capture_health_check
