"""Griffe extension: show a family's `derived` methods as they are called on a result."""

import griffe


class Derived(griffe.Extension):
    """Drops the argument that the result supplies."""

    def on_function_instance(self, *, func: griffe.Function, **_: object) -> None:
        """Remove `fitted` from a derived method."""
        if any(str(decorator.value) == "derived" for decorator in func.decorators):
            del func.parameters[1]
