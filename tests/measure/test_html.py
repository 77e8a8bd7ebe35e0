import os

from rip.measure import html


def test_all_but_its_own_markup_stays_text(tmp_path):
    name = os.fsdecode(b'<b x="1">\xff&')
    figure = html.plot(html.new_figure(1, 1), name)
    html.save(tmp_path / "a.html", name, [name, html.paragraph(name), html.table([name], [[name]]), figure])
    text = (tmp_path / "a.html").read_text()
    assert "<b " not in text
    assert text.count("&lt;b x=&quot;1&quot;&gt;\\udcff&amp;") == 8
