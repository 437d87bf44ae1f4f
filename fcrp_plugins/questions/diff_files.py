"""The answer of `diff` as a page and tables."""

from pathlib import Path

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.files import writable_folder
from fcrp_plugins.formats.folder import write_result_text
from fcrp_plugins.formats.saving import Saved, save
from fcrp_plugins.model.checker import Audit
from fcrp_plugins.model.instance import Instance
from fcrp_plugins.model.variant import Variant
from fcrp_plugins.model.wording import money
from fcrp_plugins.questions.diff import Diff
from fcrp_plugins.questions.inquiry import ANSWER_FILES
from fcrp_plugins.questions.pages import write_changes
from fcrp_plugins.report.overlay import Comparison, Overlay
from fcrp_plugins.report.page import page

SIDES = "Today", "Proposal"


def write_diff(change: Diff, instance: Instance, old: Audit, new: Audit, variant: Variant, out: Path) -> Saved:
    folder = writable_folder(out)
    if any((folder / name).exists() for name in ("plan.json", "plan.xlsx")):
        raise InputError(f"{folder} holds a plan, whose files would mix with the answer. Choose another folder.")
    overlay = Overlay(f"Today against the proposal for {instance.name}", _conclusion(change, old, new))
    text = page(instance, new, variant, None, overlay, Comparison(instance, old, variant, "", SIDES))

    def write(folder: Path) -> list[Path]:
        return [*write_changes(change, folder), write_result_text(folder / "report.html", text)]

    return save(folder, [write], ANSWER_FILES)


def _conclusion(change: Diff, old: Audit, new: Audit) -> str:
    saving, more_left = old.objective - new.objective, len(old.paths) - len(new.paths)
    share = f" ({abs(saving) / old.objective:.2%})" if old.objective else ""
    if abs(saving) <= 1e-12 * old.objective:
        sentences = ["The proposal costs the same as today's plan."]
    else:
        effect = f"saves {money(saving)}" if saving > 0 else f"costs {money(-saving)} more"
        sentences = [f"The proposal {effect}{share}."]
    if more_left:
        sentences.append(f"It routes {len(new.paths):,} commodities, and today's plan {len(old.paths):,}.")
    if any(change.made_elsewhere):
        sentences.append(
            "A plan was made for another network or other prices. Both are priced in this one, "
            "so the difference is not what the change of the network costs."
        )
    return " ".join(sentences)
