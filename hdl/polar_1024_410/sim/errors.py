"""The failures that polargen explains to its user. Every bundle's benches carry a copy."""


class PolargenError(Exception):
    """A failure whose one-line message says what to do."""


class InputError(PolargenError, ValueError):
    """A bad argument or file, or a missing tool. The command line exits 2."""


class ToolError(InputError):
    """An outside tool is missing or failed, which says nothing about the design."""


class DesignError(PolargenError):
    """A valid request that cannot be met, or a check that failed. The command line exits 1."""
