"""Every speed and memory figure, as ratios measured in one run. Use an idle machine.

python scripts/benchmark.py [--only PART...]
"""

import argparse

import benchmark_command
import benchmark_sampling
import benchmark_scale
import benchmark_step
import benchmark_training

from fastgen.core.allocator import keep_freed_memory

PARTS = {
    "sampling": benchmark_sampling.report,
    "command": benchmark_command.report,
    "huge": benchmark_scale.report_huge,
    "png": benchmark_scale.report_png,
    "sample-area": benchmark_scale.report_sample_area,
    "exemplar-area": benchmark_scale.report_exemplar_area,
    "step": benchmark_step.report,
    "training": benchmark_training.report,
}


def main() -> None:
    keep_freed_memory()  # as the command does; page faults would slow the peers most
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    for part in parser.parse_args().only:
        print(f"# {part}", flush=True)
        PARTS[part]()


if __name__ == "__main__":
    main()
