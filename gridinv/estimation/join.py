"""Each activity is joined to its factors, on the columns that they share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridinv.core.problems import InputError, Level, Notes, listing, raise_problems, suggestion
from gridinv.estimation.keys import ANY, describe
from gridinv.estimation.reading import Quantity
from gridinv.inputs.subtotals import group_numbers

#: Terms of one activity. 10 species × 31 regions × 70 years × 30 origins × 10 technologies are 6.5 million.
MOST_TERMS = 20_000_000


@dataclass(frozen=True, eq=False)
class Terms:
    """The products that are summed to totals: their keys, and the row that each takes from each table."""

    activity: Quantity
    keys: pd.DataFrame
    rows: dict[str, np.ndarray]  # by the name of the activity or factor
    idle: np.ndarray  # those with no activity or no share, which need no factor

    def name(self, term: int) -> str:
        place = self.activity.place(self.rows[self.activity.name][term])
        return f"{place} ({describe(self.keys.iloc[term], list(self.keys))})"


def join(activity: Quantity, factors: Sequence[Quantity], notes: Notes) -> Terms:
    rows = {activity.name: np.arange(len(activity.keys))}
    terms, waiting = Terms(activity, activity.keys, rows, activity.rows["value"].to_numpy() == 0), [*factors]
    while waiting:
        factor = next((one for one in waiting if _is_ready(one, waiting, terms)), waiting[0])
        waiting.remove(factor)
        terms = _with(terms, factor, notes)
    if "species" not in terms.keys or (terms.keys["species"] == ANY).any():
        raise InputError(
            f'{activity.table.label}: neither "{activity.name}" nor its factors name a species. Give one '
            'of them a species column, or set = { species = "..." }.'
        )
    return terms


def _is_ready(factor: Quantity, waiting: Sequence[Quantity], terms: Terms) -> bool:
    """Whether the chain has the columns that other factors have to bring for this one."""
    coming = {column for other in waiting if other is not factor for column in other.summed}
    naming = [other for other in waiting if "species" in other.keys and ANY not in set(other.keys["species"])]
    if naming and naming[0] is not factor:  # the first that names every species chooses them
        coming.add("species")
    return not (coming - set(terms.keys) - set(factor.summed)) & set(factor.keys)


def _with(terms: Terms, factor: Quantity, notes: Notes) -> Terms:
    shared = [column for column in factor.keys if column in terms.keys]
    new = [column for column in factor.keys if column in (*factor.summed, "species") and column not in shared]
    unused = [column for column in factor.keys if column not in (*shared, *new)]
    label, activity = factor.table.label, terms.activity
    if split := [column for column in factor.shares if column in shared]:
        raise InputError(
            f'{label}: holds shares by {listing(split)}, but "{activity.name}" is divided by that already. '
            f'Take "{factor.name}" out of its factor.'
        )
    if unused:
        notes.add(
            f'{label}: "{activity.name}" has no column {listing(unused)}, so that plays no part in finding '
            f'its "{factor.name}". Its columns are {listing(terms.keys, 12)}.'
        )

    # Terms that ask the same are answered once.
    question = group_numbers(terms.keys[shared])
    firsts = np.unique(question, return_index=True)[1]
    found = _candidates(terms.keys[shared].iloc[firsts].reset_index(drop=True), factor, new)
    twice = found[found.duplicated(["@question", *new], keep=False)]
    hint = f" To add them up, give sum_over = {unused}, or shares.".replace("'", '"') if unused else ""
    raise_problems(
        f'{terms.name(firsts[same["@question"].iloc[0]])}: has {len(same)} values of "{factor.name}": '
        f"{listing(map(factor.place, sorted(same['@row'])), 4)}. Keep one, or pick one with where.{hint}"
        for _, same in twice.head(200).groupby(["@question", *new])
    )
    counts = np.bincount(found["@question"], minlength=firsts.size)
    lacking = np.flatnonzero((counts[question] == 0) & ~terms.idle)
    raise_problems(
        f'{terms.name(term)}: has no "{factor.name}" in {label}. {_remedy(terms, term, factor, shared)}'
        for term in lacking[np.unique(question[lacking], return_index=True)[1]]
    )
    if (size := counts[question].sum()) > MOST_TERMS:
        raise InputError(
            f'{label}: with it "{activity.name}" has {size:,} terms, which is over the limit of '
            f"{MOST_TERMS:,}. Take fewer years or species with where."
        )
    _note_defaults(terms, factor, shared, found["@row"].to_numpy(), notes)

    pairs = pd.DataFrame({"@question": question, "@term": np.arange(question.size)}).merge(found)
    term, row = pairs["@term"].to_numpy(), pairs["@row"].to_numpy()
    keys = pd.concat([terms.keys.iloc[term].reset_index(drop=True), pairs[new]], axis=1)
    idle = terms.idle[term] | ((factor.rows["value"].to_numpy()[row] == 0) & bool(factor.shares))
    joined = Terms(activity, keys, {**{n: at[term] for n, at in terms.rows.items()}, factor.name: row}, idle)
    if "species" in new:
        _check_species(terms, term, joined, factor)
    return joined


def _candidates(questions: pd.DataFrame, factor: Quantity, new: list[str]) -> pd.DataFrame:
    """The rows that answer each question. Those that name more of its values beat those with "*"."""
    shared = list(questions)
    offers = factor.keys.assign(**{"@row": np.arange(len(factor.keys))})
    questions = questions.assign(**{"@question": np.arange(len(questions))})
    stars, parts = factor.keys[shared] == ANY, []
    for _, alike in offers.groupby(group_numbers(stars)):
        on = [column for column in shared if alike[column].iloc[0] != ANY]
        left, right = questions[["@question", *on]], alike[["@row", *on, *new]]
        pairs = left.merge(right, on=on) if on else left.merge(right, how="cross")
        parts.append(pairs[["@question", "@row", *new]].assign(**{"@named": len(on)}))
    found = pd.concat(parts, ignore_index=True)
    # A set of shares is replaced whole, but a row for one species leaves the others to "*".
    rivals = ["@question", *(column for column in new if column not in factor.summed)]
    return found[found["@named"] == found.groupby(rivals)["@named"].transform("max")]


def _remedy(terms: Terms, term: int, factor: Quantity, shared: list[str]) -> str:
    asked = terms.keys.iloc[term]
    for column in shared:
        if not {asked[column], ANY} & (known := set(factor.keys[column])):
            near = suggestion(asked[column], sorted(known)) if column not in ("region", "year") else ""
            return (
                f'No row with a value has the {column} "{asked[column]}". Add one, or a row with "*" for all '
                f"others. {near}"
            ).strip()
    return f"Add a value for {describe(asked, shared)}."


def _note_defaults(terms: Terms, factor: Quantity, shared: list[str], used: np.ndarray, notes: Notes) -> None:
    """Beside a "*", a misspelt name raises no error, and its value would be passed over in silence."""
    for column in shared:
        cells = factor.keys[column]
        if not (cells.iloc[used] == ANY).any():
            continue
        asked, label = set(terms.keys[column].unique()), factor.table.label
        if rest := sorted(asked - set(cells)):
            notes.add(f'{label}: "*" stands for the {column} {listing(rest)}.', Level.INFO)
            if idle := sorted(set(cells) - asked - {ANY}):
                notes.add(
                    f'{label}: "{terms.activity.name}" has no {column} {listing(idle)}, while '
                    f'{listing(rest, 4)} take(s) the row with "*". Check the spelling.'
                )


def _check_species(before: Terms, parent: np.ndarray, joined: Terms, factor: Quantity) -> None:
    """Within a sector, a species that one activity has a factor for is needed by all."""
    active = joined.keys[~joined.idle]
    wanted = active.groupby("sector")["species"].unique()
    held = active.groupby(parent[~joined.idle])["species"].nunique()
    short = held.index[held.to_numpy() < before.keys["sector"].iloc[held.index].map(wanted.map(len))]
    raise_problems(
        f'{before.name(term)}: has no "{factor.name}" for '
        f"{listing(sorted(set(wanted[before.keys['sector'][term]]) - own))} in {factor.table.label}, though "
        "others of its sector have. Add a value, or 0 if nothing is emitted."
        for term in short[:50]
        for own in [set(joined.keys["species"][parent == term])]
    )
