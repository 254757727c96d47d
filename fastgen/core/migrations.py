"""Models, recipes and checkpoints of formats 1 to 3, as today's. Nothing else knows their names."""

import logging
import math
import re
from collections.abc import Mapping
from typing import Any

from fastgen.core.settings import flattened

Values = dict[str, Any]

# What each format did, where a recipe does not say.
FORMAT_3: Values = {
    "model": "ulyanov",
    "exemplar.resolution": None,
    "generator.flow.guidance": 1.25,
    "generator.flow.guided_below": None,
    "generator.flow.detail_guidance": 0.6,
    "generator.flow.fine_guidance": 0.8,
    "generator.flow.fine_noise_levels": [5.0, 1.6],
    "detail.loss.style.layers": None,
    "detail.loss.projected_gan.weight": 0,
    "flow.steps": 2700,
    "flow.tuning": 0.037,
    "flow.learning_rate": 0.0008,
    "flow.local_spectrum": 0.3,
    "flow_detail.steps": 4340,
    "flow_detail.tuning": 0.09,
    "flow_detail.learning_rate": 0.004,
    "flow_detail.local_spectrum": 0.3,
    "flow_detail.first.length": 0.5,
    "flow_detail.first.tuning": 0.08,
    "flow_detail.first.batch": 2,
    "flow_detail.first.learning_rate": 0.002,
    "flow_detail.first.denoising_weight": 5,
    "flow_detail.first.input_noise": 0.7,
    "flow_detail.first.consistency": 0.3,
    "flow_detail.first.paired": False,
}
DENOISING = {"crops": 4, "denoising_rate": 0.015, "adam_share": 0.25, "shrinkage": 0}
FORMAT_3 |= {f"{group}.{k}": v for group in ("flow", "flow_detail") for k, v in DENOISING.items()}
FORMAT_2 = FORMAT_3 | {"exemplar.enlarge": True}
FORMAT_1 = FORMAT_2 | {
    "generator.variation": False,
    "training.steps": 750,
    "training.batch": 1,
    "training.optimizer": "muon",
    "training.interval": 1,
    "adversarial.discriminator.whitening": 0,
    "adversarial.steps": 1200,
    "adversarial.colour_correction": False,
}
IMPLIED = {1: FORMAT_1, 2: FORMAT_2, 3: FORMAT_3}
RENAMED = {
    "centring": "high_pass_radius",
    "centred_scales": "high_pass_scales",
    "grading": "colour_correction",
    "renewal": "eta",
    "tolls": "penalties",
}
LAYOUTS = ("lean", "compact")
FLOW_EXTRAS = r"flow(_detail)?\.(adversary_weight|colour_correction)"
RETIRED = (
    rf"\w+\.checkpoint_every|detail\.(high_pass_|loss\.content\.)\w+|{FLOW_EXTRAS}"
    r"|flow(_detail)?\.discriminator\..*"
)

log = logging.getLogger("fastgen")


def is_old_name(key: str) -> bool:
    return key != _renamed(key) or bool(
        re.fullmatch(rf"{RETIRED}|flow_detail\..*|flow\.local_spectrum", key)
    )


def _renamed(key: str) -> str:
    group, dot, name = key.rpartition(".")
    is_users = (
        group.startswith(("loss.", "detail.loss.", "generator.")) and group != "generator.flow"
    )
    return key if is_users else group + dot + RENAMED.get(name, name)


def recipe(stored: Mapping[str, Any], model: str | None, lattice: bool = False) -> Values:
    """Dotted settings for `model`, or for the recipe's own. `lattice` says that one was found."""
    values = IMPLIED[stored["format"]] | {_renamed(k): v for k, v in flattened(stored)}
    model = values["model"] = model or values["model"]
    if model == "flow" and any(v for k, v in values.items() if re.fullmatch(FLOW_EXTRAS, k)):
        log.warning("the flow generator no longer has an adversary or a colour correction")
    values = {k: v for k, v in values.items() if not re.fullmatch(rf"format|{RETIRED}", k)}
    values |= {k: "pyramid" for k in values if k.endswith(".layout") and values[k] in LAYOUTS}
    if values.get("optimize.method") == "l-bfgs-b":  # it gave way on a large picture
        values["optimize.method"] = "auto"
    if values.get("optimize.scales") == 1:  # a resolution overrode it
        values["optimize.scales"] = None
    if model == "mosaic":
        values["exemplar.resolution"] = values["exemplar.resolution"] or "full"
    if model == "flow":
        values = _flow_recipe(values, lattice or values.get("generator.lattice") in ("on", True))
    return {key: value for key, value in values.items() if not is_old_name(key)}


def _flow_recipe(old: Values, lattice: bool) -> Values:
    """`flow_detail` served both later layers, and `detail` gave them only its loss."""
    values = {k: v for k, v in old.items() if not re.match(r"detail\.(?!loss\.)", k)}
    shared, first = _group(old, "flow_detail."), _group(old, "flow_detail.first.")
    shared = {k: v for k, v in shared.items() if not re.match("first|local_spectrum", k)}
    first["steps"] = math.ceil(first.pop("length") * shared["steps"])
    values |= {f"grain.{k}": v for k, v in shared.items()}
    values |= {f"detail.{k}": v for k, v in (shared | first).items()}
    for loss, group in (("loss", "flow"), ("detail.loss", "flow_detail")):
        key = f"{loss}.local_spectrum.weight"
        values[key] = old.get(key) or old[f"{group}.local_spectrum"]
    for group, prefix in (("flow", ""), ("detail", "detail_"), ("grain", "fine_")):
        guidance = old[key := f"generator.flow.{prefix}guidance"]
        if group != "grain":  # a lattice switched it off, as it still does the default
            guidance = 0 if lattice else guidance
            values[key] = None if old[key] == FORMAT_3[key] else guidance
        values[f"{group}.learning_rate"] /= 2 if guidance else 1
    return values


def _group(values: Mapping[str, Any], prefix: str) -> Values:
    return {k.removeprefix(prefix): v for k, v in values.items() if k.startswith(prefix)}


def layers(stored: Any) -> Any:
    """A network's, which may be damaged in any way."""
    if not (isinstance(stored, list) and all(isinstance(one, dict) for one in stored)):
        return stored
    renamed = ({_renamed(key): value for key, value in one.items()} for one in stored)
    return [one | {"kind": "high_pass"} if one.get("kind") == "centre" else one for one in renamed]


def arrays(stored: Mapping[str, Any]) -> Values:
    return {_renamed(name): array for name, array in stored.items()}


def is_whole(weights: Mapping[str, Any]) -> bool:
    """There was no checksum, but a broken copy leaves whole filters at zero."""
    return all(v.any() for k, v in weights.items() if v.ndim == 4 and ".last." not in k)


def compared_channels(version: int, colours: int, opacity: int | None) -> list[int] | slice:
    """By which an exemplar is known again. Format 1 let hidden colours bleed into a cut-out, and
    misread some normal maps."""
    return slice(None) if version > 1 else slice(colours) if opacity is None else [opacity]


def checkpoint(old: Mapping[str, Any]) -> Values:
    """It was Lightning's, of one stage, whose generator held all earlier layers too."""
    record, state = dict(old["fastgen"]), arrays(old["state_dict"])
    top, level = record.setdefault("working_level", 0), record.pop("level", 0)
    values = recipe(record["recipe"], None, bool(record["lattice"]))
    chain, done = layers(record.pop("layers")), int(state.pop("steps_done"))
    guide, count = _group(state, "generator.guide."), (len(chain) - 1) * (level < top)
    before, own = _group(state, "generator."), "layers.0." * (values["model"] != "flow")
    earlier = {k: v for k, v in before.items() if re.match(r"layers\.", k) and _index(k) < count}
    for key in [key for key in state if key.startswith(("generator.", "average."))]:
        (owner, name), value = key.split(".", 1), state.pop(key)
        if name.startswith("layers.") and _index(name) >= count:
            state[f"{owner}.{name if own and not count else own + name.split('.', 2)[2]}"] = value

    # The first stage stands for all that are finished.
    kinds = ("training",) if own else ("denoising", "tuning")
    finished: Values = {f"{kind} {n}": {} for kind in kinds for n in range(level + 1, top + 1)}
    record["layers"] = dict.fromkeys(finished, ())
    for name in (f"{kind} {top}" for kind in kinds if count):
        finished[name], record["layers"][name] = earlier, chain[:count]
    name = f"{kinds[0]} {level}"
    record["layers"][name] = chain[count:]
    if not own:
        group = _group(values, ("flow.", "detail.", "grain.")[min(top - level, 2)])
        steps = group["steps"] - math.ceil(group["tuning"] * group["steps"])
        kept = ("generator.", "average.", *("distance.", "turns.") * (done > steps))
        state = {key: value for key, value in state.items() if key.startswith(kept)}
        if done > steps:
            finished[name] = {f"layers.0.{k}": v for k, v in _group(state, "average.").items()}
            name, done = f"tuning {level}", done - steps
            record["layers"][name] = chain[count:]
    state["_extra_state"] = done
    for weight in (one for saved in old["optimizer_states"] for one in saved["state"].values()):
        if "basis0" in weight:  # SOAP's momentum was not kept in its bases
            turned = weight.pop("momentum").flatten(2)
            for axis in range(3):
                turned = turned.movedim(0, 2) @ weight[f"basis{axis}"]
            weight["first"] = turned
    return {
        "fastgen": record,
        "guide": {f"guide.{key}": table for key, table in guide.items()},
        "finished": finished,
        "running": {name: {"state_dict": state, "optimizers": old["optimizer_states"]}},
    }


def _index(name: str) -> int:
    return int(name.split(".")[1])
