"""Sphinx's settings for `make site`."""

import re

from docutils import nodes
from docutils.utils.math import latex2mathml

project = html_title = "Heat flow in the Heisenberg chain"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_show_copyright, html_copy_source = "furo", False, False
html_static_path, html_css_files = ["static"], ["site.css"]
html_math_renderer = "mathml"

myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
nb_execution_mode, nb_render_markdown_format = "off", "gfm"
nb_code_prompt_show, nb_code_prompt_hide = "Show the code", "Hide the code"
default_role, autodoc_typehints, autodoc_member_order = "literal", "none", "bysource"
napoleon_use_rtype, napoleon_use_ivar = False, True


def write_mathml(translator, node):
    """Browsers show MathML by themselves, so the pages need no script from elsewhere."""
    is_block = isinstance(node, nodes.math_block)
    # To TeX each digit is an argument, as in \frac12, but docutils would read on.
    tex = re.sub(r"frac(\d)(\d)", r"frac{\1}{\2}", node.astext())
    tex = re.sub(r"([_^]|sqrt|frac)(\d)", r"\1{\2}", tex)
    tex = re.sub(r"\\dot(\{.*?\}|\\[a-z]+)(?=_)", r"{\g<0>}", tex)  # or the index goes underneath
    formula = latex2mathml.tex2mathml(tex, as_block=is_block)
    formula = formula.replace("<mo>\u2061", '<mo rspace="0.17em">\u2061')  # after sin or cos
    translator.body.append(f'<div class="formula">{formula}</div>' if is_block else formula)
    raise nodes.SkipNode


def escape_formulas(app, what, name, thing, options, lines):
    """|K| and T* are not markup."""
    in_examples = False
    for number, line in enumerate(lines):
        in_examples |= line.startswith(">>>")
        if not (in_examples or "``" in line):
            lines[number] = re.sub(r"(\||(?<=\w)\*)", r"\\\1", line)


def setup(app):
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    app.connect("autodoc-process-docstring", escape_formulas, priority=400)
