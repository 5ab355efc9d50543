from flows.engine.progress import PlainLines, Progress


def test_a_long_step_gets_a_few_lines():
    said = []
    listener = PlainLines(said.append)
    listener(Progress("ingest"))
    for done in range(0, 10_001, 250):
        listener(Progress("fit", done, 10_000))
    assert said == ["ingest", "fit: 10,000 series", *(f"fit: {done},000 of 10,000 done" for done in (2, 4, 6, 8))]
