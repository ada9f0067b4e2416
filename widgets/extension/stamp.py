"""Record which source the committed bundle was built from, so that a test needs no Node.js."""

import hashlib
from pathlib import Path

HERE = Path(__file__).parent
STAMP = HERE / "bundle" / "source.sha256"


def digest() -> str:
    """Hash everything that the build reads, whatever its line endings."""
    names = ("package.json", "package-lock.json", "rspack.config.js", "tsconfig.json")
    settings = [HERE / name for name in names]
    texts = [path.read_text("utf-8") for path in settings + sorted(HERE.glob("src/*.ts"))]
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()


if __name__ == "__main__":
    STAMP.write_text(digest() + "\n", newline="\n")
