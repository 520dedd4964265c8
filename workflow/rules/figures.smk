for title, figure in FIGURES.items():

    rule:
        name:
            f"figure_{title.replace('-', '_')}"
        input:
            scores=scores(figure.experiments),
            code=COMMON,
        output:
            png=report(figure_files(title)["png"], category="Figures", labels={"figure": title}),
            pdf=figure_files(title)["pdf"],
        log:
            f"{OUT}/logs/figures/{title}.log",
        conda:
            ENVIRONMENT
        params:
            script=figure.script,
            runs=f"{OUT}/runs",
            sources=[SOLVER, SCORING],
        script:
            "../scripts/figures/{params.script}.py"
