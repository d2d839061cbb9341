"""Fitting a figure to a notebook's output area, and giving it back its size for print."""

import re

_WIDE = 600  # points; a narrower figure fits as it is, and would be blown up
_SIZE = re.compile(r'(<svg [^>]*?)width="([\d.]+)pt" height=')
_SIZE_SET_ASIDE = re.compile(r'(<svg [^>]*?)data-width="([\d.]+)pt" data-height=')


def fluid(svg: str) -> str:
    """Set a wide figure's size aside. JupyterLab cuts off an SVG with a size, and fits others."""
    size = _SIZE.match(svg)
    wide = size and float(size[2]) > _WIDE
    return _SIZE.sub(r'\1data-width="\2pt" data-height=', svg, count=1) if wide else svg


def sized(svg: str) -> str:
    """Undo `fluid`."""
    return _SIZE_SET_ASIDE.sub(r'\1width="\2pt" height=', svg, count=1)
