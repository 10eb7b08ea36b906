"""Reports, parsed."""

import re

import numpy as np
from lxml import html

from probewise.client import evaluate
from probewise.formats.report.render import render_report


def report_of(job, result=None):
    record = {"id": "4711", "finished": "2025-03-04T05:06:07.000Z", "result": result or evaluate(job)}
    return html.fromstring(render_report(record, job))


def text_of(element):
    return " ".join(element.text_content().split())


def section(report, name):
    return text_of(report.get_element_by_id(name))


def picture(report, label):
    """The first large picture whose label starts so."""
    return report.xpath("//svg[@class='chart'][starts-with(@aria-label, $label)]", label=label)[0]


def drawn(picture, kind):
    return picture.xpath("*[@class=$kind]", kind=kind)


def corners(picture, kind):
    """The points of the path of that class, as rows of x and y."""
    [path] = drawn(picture, kind)
    return np.array(re.findall(r"(-?[\d.]+),(-?[\d.]+)", path.get("d")), float)
