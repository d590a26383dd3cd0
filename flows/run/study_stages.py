"""The stages of a study: derive, solve, try its what-ifs, validate."""

from flows.run.graph import Chain
from flows.run.keys import ScenarioPlan, scenario_job
from flows.run.progress import Progress
from models.common.errors import SettingsError
from models.common.text import count
from tasks.scenario import Solution
from tasks.solve import derive_inputs, finish_what_ifs, solve_scenarios, solve_trials, validate_solutions
from tasks.studies import MODELS, tables_of
from tasks.support.jobs import ScenarioJob
from tasks.what_ifs.trials import Trial, trial_jobs


def derive(chain: Chain, plans: dict[str, ScenarioPlan]) -> list[ScenarioJob]:
    """Gives the scenarios whose inputs are ready."""
    run, datasets, specs = chain.run, chain.run.datasets, chain.run.project.studies[chain.name]
    run.changes.read.update({record.content_key: record for record in datasets.values()})
    jobs = [scenario_job(run.lake, chain.name, name, specs[name], plan) for name, plan in plans.items()]
    _refuse_changed_types(chain, jobs[0].model)
    chain.run.say(f"Solving {chain.name}: {count(len(jobs), 'scenario')}")
    if not (what := MODELS.get(jobs[0].model)):
        return jobs
    batches = chain.spread(derive_inputs, f"derive {what} for {chain.name}", chain.run.lake, over=jobs)
    derived = {scenario for batch in batches for scenario in batch}
    return [job for job in jobs if job.scenario in derived]


def solve(chain: Chain, jobs: list[ScenarioJob]) -> dict[str, Solution]:
    solved: dict[str, Solution] = {}
    for batch in chain.spread(solve_scenarios, f"solve {chain.name}", chain.run.lake, over=jobs):
        solved |= batch
        if len(batch) > 1 and len(solved) < len(jobs):
            chain.run.say(Progress(f"Solved {chain.name}", len(solved), len(jobs)))
    return solved


def try_what_ifs(chain: Chain, jobs: list[ScenarioJob], solved: dict[str, Solution]) -> dict[str, Solution]:
    """Gives the solutions, each with its what-ifs."""
    lake, asking = chain.run.lake, [job for job in jobs if job.what_ifs and job.scenario in solved]
    first = [trial for job in asking for trial in trial_jobs(job, solved[job.scenario])]
    if first:
        chain.run.say(f"Trying what-ifs of {chain.name}: {count(len(first), 'trial')} to begin with")
    trials: dict[str, Trial] = {}
    for batch in chain.spread(solve_trials, f"try what-ifs of {chain.name}", lake, over=first):
        trials |= batch
    done = {job.scenario: solved[job.scenario] for job in jobs if not job.what_ifs and job.scenario in solved}
    for finished in chain.spread(
        finish_what_ifs, f"finish what-ifs of {chain.name}", lake, trials, over=asking
    ):
        done |= finished
    return {name: done[name] for name in solved if name in done}


def validate_results(chain: Chain, solved: dict[str, Solution]) -> None:
    if solved:
        run, study = chain.run, chain.name
        rules = {name: run.project.studies[study][name].rules for name in solved}
        tables = {
            key: table for name in solved for key, table in run.project.studies[study][name].tables.items()
        }
        published = run.current.studies.get(study, {})
        passed = chain.call(
            validate_solutions,
            f"validate results of {study}",
            run.lake,
            study,
            solved,
            rules,
            published,
            tables,
        )
        run.changes.scenarios.update({(study, name): record for name, record in passed.items()})
        if passed:
            run.changes.declared.update(tables.values())
        run.say(f"Solved {study}: {count(len(passed), 'scenario')} passed validation")


def _refuse_changed_types(chain: Chain, model: str) -> None:
    """`history` shows every version's rows in one table, so a user's column keeps its type for good."""
    for name, table in tables_of(model).items():
        earlier = chain.run.current.tables.get(name, table)
        types = {column.name: column.type for column in earlier.columns if earlier.shared == table.shared}
        for column in table.columns:
            if types.get(column.name, column.type) != column.type:
                raise SettingsError(
                    f"{model}: earlier versions hold {name}.{column.name} as {types[column.name]}. "
                    "Keep that type, or give the column a new name."
                )
