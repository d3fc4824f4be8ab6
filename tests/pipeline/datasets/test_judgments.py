from pipeline.datasets.judgments import matched_queries


def test_numbers_that_a_spreadsheet_or_a_keyboard_respelled_match_with_a_note():
    notes = []
    found = matched_queries({"1.0", "２", "03", "4.5", "5.10"}, ["1", "2", "3", "4", "5.1"], notes.append)
    assert found == {"1.0": "1", "２": "2", "03": "3"}
    assert notes[0].startswith("3 query ids")
