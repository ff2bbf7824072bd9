"""Reads a module of PTX with one kernel, and writes it as a C++ function that can pause."""

import re
from pathlib import Path

from .instructions import COLLECTIVE, Instruction, translated
from .operands import ANY, FLOAT, INTEGER, Names, UnsupportedError, cpp_name, split, width

_STATEMENT = re.compile(r"\s*(([{}])|([\w$]+):|([^;]+);)")


def _headers(*names):
    return "".join(Path(__file__).with_name(f"{name}.h").read_text("utf-8") for name in names)


class Module:
    def __init__(self, ptx, entry):
        ptx = re.sub(r"//.*", "", ptx)
        found = re.search(rf"(?:\.visible )?\.entry {entry}\s*\((.*?)\)([^{{]*)\{{", ptx, re.DOTALL)
        if not found or ptx.count(".entry") > 1 or ".func" in ptx:
            raise UnsupportedError(f"the module must be the one entry `{entry}`, with no calls")
        if rest := re.sub(r"\.(maxntid|minnctapersm) [\d, ]+", "", found[2]).strip():
            raise UnsupportedError(rest)
        bound = re.search(r"\.maxntid (\d+)", found[2])
        self.largest_block = int(bound[1]) if bound else 1024
        self.blocks = [[]]  # the Instructions of each basic block

        self._names, self._local_bytes = Names(), 0
        self.parameter_sizes = [self._parameter(text) for text in split(found[1])]
        head = re.sub(r"\.(version|target|address_size 64).*", "", ptx[: found.start()])
        for text in filter(str.strip, head.split(";")):
            self._declare(" ".join(text.split()))
        body = "\n".join(self._statements(ptx, found.end()))
        pauses = [
            one.line for block in self.blocks for one in block if one.opcode.startswith(COLLECTIVE)
        ]
        self.source = f"""
            #define LOCAL_BYTES {self._local_bytes}
            #define BASIC_BLOCKS {len(self.blocks)}
            {_headers("thread", "arithmetic", "memory", "collectives")}
            struct Thread : ThreadState {{
              UNOPTIMISED void run();
              {self._names.members()}
            }};
            void Thread::run() {{
              switch (resume) {{ {" ".join(f"case {n}: goto resume_{n};" for n in pauses)} }}
              {body}
            }}
            {_headers("launch")}"""

    def _parameter(self, text):
        pattern = rf"\.param \.({ANY}) (?:\.ptr (?:\.global )?\.align \d+ )?(\w+)"
        if not (found := re.fullmatch(pattern, text)):
            raise UnsupportedError(text)
        self._names.addresses[found[2]] = 8 * len(self._names.addresses)
        return width(found[1]) // 8

    def _declare(self, text):
        if found := re.fullmatch(rf"\.reg \.({INTEGER}|{FLOAT}|pred) (.*)", text):
            for name, count in re.findall(r"([%\w$]+)(?:<(\d+)>)?", found[2]):
                for register in [f"{name}{n}" for n in range(int(count))] if count else [name]:
                    self._names.declare(register, found[1].replace("s", "u"))
        elif found := re.fullmatch(r"\.extern \.shared \.align \d+ \.b8 ([\w$]+)\[\]", text):
            self._names.addresses[found[1]] = 0
        elif found := re.fullmatch(r"\.local \.align \d+ \.b8 ([\w$]+)\[(\d+)\]", text):
            self._names.addresses[found[1]] = self._local_bytes
            self._local_bytes += -(-int(found[2]) // 16) * 16
        elif not text.startswith(".global"):  # those get no address, so any use is refused
            raise UnsupportedError(text)

    def _end_block(self):
        if self.blocks[-1]:
            self.blocks.append([])

    def _instruction(self, text, line):
        guard, opcode, rest = re.fullmatch(r"(?:@(\S+) )?(\S+) ?(.*)", text).groups()
        instruction = Instruction(line, guard, opcode, split(rest))
        entry = "" if self.blocks[-1] else f"ENTER({len(self.blocks) - 1}); "
        self.blocks[-1].append(instruction)
        if opcode.startswith(("bra", "ret", "exit")):
            self._end_block()
        return entry + translated(instruction, self._names)

    def _statements(self, ptx, position):
        scopes, line, counted = self._names.scopes, 1, 0
        scopes.append({})
        while len(scopes) > 1:
            found = _STATEMENT.match(ptx, position)
            line += ptx.count("\n", counted, found.start(1))
            counted, position = found.start(1), found.end()
            _, brace, label, text = found.groups()
            text = " ".join((text or "").split())
            try:
                if brace:
                    scopes.append({}) if brace == "{" else scopes.pop()
                elif label:
                    self._end_block()
                    yield f"{cpp_name(label)}:;"
                elif not text.startswith("."):
                    yield self._instruction(text, line)
                elif not text.startswith(".pragma"):
                    self._declare(text)
            except UnsupportedError as error:
                raise UnsupportedError(f"PTX line {line}: `{text}`: {error}") from None
