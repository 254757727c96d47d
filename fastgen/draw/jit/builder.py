"""One function of LLVM's intermediate code, written as text.

Every process traces its kernels before it can look them up on the disk, and llvmlite's objects for
this take six times as long.
"""

from itertools import count


class Builder:
    """For `void name(ptr %block)`."""

    def __init__(self) -> None:
        self.entry, self.lines, self.declarations = list[str](), list[str](), dict[str, None]()
        self.numbers = count()

    def name(self) -> str:
        """A new one, for a value or a block."""
        return f"%v{next(self.numbers)}"

    def assign(self, instruction: str, at_entry: bool = False) -> str:
        name = self.name()
        (self.entry if at_entry else self.lines).append(f"{name} = {instruction}")
        return name

    def do(self, instruction: str) -> None:
        self.lines.append(instruction)

    def begin(self, block: str, after: str = "") -> None:
        """Ends the last block with the instruction `after`, or else by going on to this one."""
        self.lines += after or f"br label {block}", f"{block[1:]}:"

    def jump(self, block: str) -> None:
        self.begin(self.name(), f"br label {block}")

    def intrinsic(self, result: str, name: str, *operands: tuple[str, object]) -> str:
        """The instruction that calls it. Each operand is a type and a value."""
        types = ", ".join(kind for kind, _ in operands)
        arguments = ", ".join(f"{kind} {value}" for kind, value in operands)
        self.declarations[f"declare {result} @llvm.{name}({types})"] = None
        return f"call {result} @llvm.{name}({arguments})"

    def text(self, name: str) -> str:
        head = f"define void @{name}(ptr %block) nounwind {{"
        return "\n".join([*self.declarations, head, *self.entry, *self.lines, "ret void }"])
