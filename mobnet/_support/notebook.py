"""How results show in a notebook."""

import html
from typing import TYPE_CHECKING, Any, cast

if TYPE_CHECKING:
    import pandas as pd


class Tabular:
    """Mixed into a result, shows its repr above its `_table`, cut short as pandas is set to."""

    @property
    def _table(self) -> "pd.DataFrame":
        return cast(Any, self).nodes

    def _repr_html_(self) -> str | None:
        table = self._table._repr_html_()
        if table is None:  # The user has turned pandas' HTML off.
            return None
        # The classes stop MathJax from taking what stands between two $ for a formula.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre>{table}</div>'
        )
