rule runs_table:
    input:
        scores=scores(CONFIG.experiments),
    output:
        f"{OUT}/tables/runs.csv",
    log:
        f"{OUT}/logs/tables/runs.log",
    conda:
        ENVIRONMENT
    script:
        "../scripts/tables/runs.py"


for title, table in TABLES.items():

    rule:
        name:
            f"table_{title}"
        input:
            scores=scores(table.experiments),
            timings=[f"{OUT}/timings/{case.name}.json" for case in table.timings],
            code=COMMON,
        output:
            **{
                kind: report(file, category="Tables", labels={"table": title, "as": kind})
                for kind, file in table_files(title).items()
            },
        log:
            f"{OUT}/logs/tables/{title}.log",
        conda:
            ENVIRONMENT
        params:
            script=table.script,
            sources=SCORING,
        script:
            "../scripts/tables/{params.script}.py"
