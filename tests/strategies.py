"""Random but valid filters and chains."""

from hypothesis import strategies as st

from filters import Chain, Integer, Number, Series, catalogue


def values(parameter, paths):
    if isinstance(parameter, Number):
        return st.floats(parameter.low, parameter.high)
    if isinstance(parameter, Integer):
        return st.integers(parameter.low, parameter.high).map(lambda number: number | parameter.odd)
    if isinstance(parameter, Series):
        groups = st.tuples(*[values(parameter.item, paths)] * parameter.group)
        return st.lists(groups, max_size=min(3, parameter.most // parameter.group))
    if parameter.kind == "picture" and paths:
        return st.text(max_size=8)
    return st.sampled_from(parameter.examples())


@st.composite
def filters(draw, paths=True):
    kind = draw(st.sampled_from(list(catalogue().values())))
    optional = {name: values(each, paths) for name, each in kind.parameters.items()}
    return kind(**draw(st.fixed_dictionaries({"enable": st.booleans()}, optional=optional)))


def chains(paths=True):
    return st.lists(filters(paths), max_size=4).map(Chain)
