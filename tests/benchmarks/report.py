"""Comparisons as a Markdown table and as a chart."""

HEADER = "| Work | Semipath | Peer | Its time | Ratio | Target |\n|---|--:|---|--:|--:|--:|"
_MET, _MISSED = "#0b5cad", "#c2571a"


def _figure(number):
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"


def _duration(seconds):
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{_figure(seconds * scale)} {unit}"


def _is_missed(row):
    return row.target is not None and row.ratio < row.target


def table_row(row):
    peer = ["", ""] if row.peer is None else [_duration(row.peer), _figure(row.ratio)]
    target = "" if row.target is None else _figure(row.target) + (", missed" if _is_missed(row) else "")
    return f"| {' | '.join([row.work, _duration(row.ours), row.peer_name, *peer, target])} |"


def draw_chart(rows, path):
    from matplotlib.figure import Figure

    rows = [row for row in reversed(rows) if row.target is not None]
    figure = Figure(figsize=(11, 1 + 0.34 * len(rows)), layout="constrained")
    axes, places = figure.subplots(), range(len(rows))
    colours = [_MISSED if _is_missed(row) else _MET for row in rows]
    axes.hlines(places, 1, [row.ratio for row in rows], colours, linewidth=7)
    axes.scatter([row.target for row in rows], places, 170, "black", "|", label="target", zorder=3)
    for place, row in enumerate(rows):
        edge = (max(row.ratio, row.target, 1), place)
        axes.annotate(f"{_figure(row.ratio)}×", edge, (6, -3), textcoords="offset points", fontsize=8)
    axes.set_yticks(
        places, [f"{row.work}\nagainst {row.peer_name}".replace("`", "") for row in rows], fontsize=7.5
    )
    axes.set(xscale="log", xlabel="The peer's time over Semipath's", ylim=(-0.7, len(rows) - 0.3))
    axes.axvline(1, color="grey", linewidth=0.8)
    axes.margins(x=0.08)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper right")
    figure.savefig(path, dpi=110)
