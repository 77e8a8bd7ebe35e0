"""A two-page PDF, and the shell recipes in docs/."""

import os
import re
import subprocess

from support import ROOT, program

_DRAWING = """
/page {
    /n exch def
    0 1 99 { dup 99 div setgray 30 add 40 1 60 rectfill } for
    0 1 49 { dup 49 div 1 1 index sub n 3 div 0 setcmykcolor 2 mul 30 add 110 2 30 rectfill } for
    0 setgray /Helvetica 14 selectfont 30 150 moveto (Page ) show n 1 string cvs show
    showpage
} def
1 page 2 page
"""


def make_pdf(path, points=(160, 180)):
    """Grey and colour ramps and a line of type on each page."""
    size = [f"-dDEVICEWIDTHPOINTS={points[0]}", f"-dDEVICEHEIGHTPOINTS={points[1]}"]
    subprocess.run([program("gs"), "-q", "-sDEVICE=pdfwrite", *size, "-o", path, "-c", _DRAWING], check=True)
    return path


def recipes(page):
    """A page's ```sh blocks, by the name after `sh`."""
    return dict(re.findall(r"^```sh ?(\S*)\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.M | re.S))


def run_recipe(text, folder, programs, **environment):
    """Run a block in `folder`, with the folder `programs` first on the path."""
    environment = os.environ | {"PATH": f"{programs}:{os.environ['PATH']}"} | environment
    command = ["bash", "-e", "-o", "pipefail", "-c", text]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done
