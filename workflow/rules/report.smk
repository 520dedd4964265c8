localrules:
    publish,


rule report_page:
    input:
        products=products(),
        scores=scores(CONFIG.experiments),
        code=COMMON,
        reference=sorted(map(str, Path("workflow/reference").glob("*.json"))),
        template="workflow/report/report.html",
    output:
        page=report(f"{OUT}/report.html", category="Report"),
        provenance=f"{OUT}/provenance.json",
    log:
        f"{OUT}/logs/report.log",
    conda:
        ENVIRONMENT
    params:
        name=CONFIG.name,
        sources=SCORING,
        tables={name: (table.section, table.title, table.caption) for name, table in TABLES.items()},
        figures={
            name: (figure.section, figure.title, figure.caption)
            for name, figure in FIGURES.items()
        },
    script:
        "../scripts/report_page.py"


rule paper:
    """The paper's tables and figures alone, without the page."""
    input:
        [table_files(name)["csv"] for name, table in TABLES.items() if table.is_from_paper],
        [figure_files(name)["png"] for name, figure in FIGURES.items() if figure.is_from_paper],


rule publish:
    """The tracked copies are no outputs, or a fresh clone would find nothing to do."""
    input:
        rules.report_page.output,
        products(),
    log:
        f"{OUT}/logs/publish.log",
    conda:
        ENVIRONMENT
    params:
        target=f"results/published/{CONFIG.name}",
    script:
        "../scripts/publish.py"
