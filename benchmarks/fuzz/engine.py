"""One target under atheris: `python -m benchmarks.fuzz.engine TARGET FOLDER [LIBFUZZER OPTION ...]`.

libFuzzer ends the process itself, so each target needs its own.
"""

import sys
from pathlib import Path

import atheris

from benchmarks.fuzz import load_target


def main(name, folder, *options):
    with atheris.instrument_imports(include=["gateway", "aiomqtt", "paho"]):
        target = load_target(name)
    corpus, dictionary = Path(folder, "corpus"), Path(folder, "words.txt")
    for number, seed in enumerate(target.seeds):
        (corpus / f"seed-{number}").write_bytes(seed)
    escaped = ("".join(f"\\x{byte:02x}" for byte in word.encode()) for word in (*target.words, "0"))
    dictionary.write_text("".join(f'"{word}"\n' for word in escaped))

    def run(data):
        target.run(data)

    atheris.Setup([name, str(corpus), f"-dict={dictionary}", f"-max_len={target.longest}", *options], run)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
