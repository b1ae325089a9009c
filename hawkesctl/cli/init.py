"""hawkesctl init."""

from pathlib import Path

from hawkesctl.config.bundled import bundled_folder
from hawkesctl.errors import InputError


def run(name: str) -> None:
    target = Path(name if name.endswith((".yaml", ".yml")) else f"{name}.yaml")
    twins = [path for path in bundled_folder().rglob("*.yaml") if path.stem == target.stem]
    source = twins[0] if twins else bundled_folder() / "example.yaml"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("xb") as file:
            file.write(source.read_bytes())
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}.\nGive another NAME.") from None
    command = "reproduce" if source.parent.name == "paper" else "simulate"
    print(f"Wrote {target}. Edit it, then run: hawkesctl {command} {target}")
