"""`rip methods`."""

import click


@click.command("methods")
@click.argument("names", metavar="[METHOD]...", nargs=-1)
def command(names: tuple[str, ...]) -> None:
    """List the methods and their options.

    Choose one with --method, and set its options with --set KEY=VALUE or under [halftone] in a profile.
    """
    from rip import methods

    formatter = click.HelpFormatter(max_width=110)
    for method in map(methods.find, names or methods.NAMES):
        formatter.write_paragraph()
        formatter.write_text(f"{method.name}: {method.summary}")
        rows = []
        for option in method.options:
            default = "" if option.default is None else f"; default {str(option.default).lower()}"
            rows.append((option.name, f"{option.help}  [{option.fits}{default}]"))
        if rows:
            with formatter.indentation():
                formatter.write_dl(rows)
    click.echo(formatter.getvalue(), nl=False)
