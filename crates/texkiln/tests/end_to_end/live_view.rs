//! `watch --serve`, in a real browser.

use crate::browser::{Browser, request};
use crate::fixture::{MAIN, MANIFEST, Paper, eventually};
use crate::watcher::Watcher;

fn paper() -> Paper {
    let pages: String = (2..=9)
        .map(|page| format!("\\newpage\\section{{Part}}\\label{{p{page}}}Text{page} here.\n\n"))
        .collect();
    let body = format!(
        "Opening words, see \\ref{{p9}}.\n\nThe total is \\val{{total}} today.\n\n\
         \\input{{rows}}\n\n\\cachedfigure{{art}}\n\n{pages}"
    );
    Paper::new(r"\usepackage{booktabs,tikz,hyperref}", &body)
        .with_data("d", "n\n4000\n321\n")
        .with_template("rows", "<< table(data=d) >>")
        .with_template("art", r"\tikz\node[draw]{Rows<< d | length >>};")
        .with_manifest(
            "[values]\ntotal = \"d | sum(column='n')\"\n[[claims]]\nsays = 'It is \
             <b>large</b>'\nholds = 'total > 100'",
        )
        .with_program("bin/editor", r#"echo "$@" >> ../opened"#)
}

/// The server, its address and its port.
fn serve<'a>(paper: &'a Paper, port: &str) -> (Watcher<'a>, String, u16) {
    let watcher = Watcher::start(paper, &["watch", "--serve", "--port", port]);
    eventually("a PDF", || watcher.said().contains("build/study.pdf"));
    let url = watcher
        .said()
        .lines()
        .find(|line| line.starts_with("http://127.0.0.1:"))
        .unwrap()
        .to_owned();
    let port = url[17..].split('/').next().unwrap().parse().unwrap();
    (watcher, url, port)
}

#[test]
fn an_edit_appears_in_place_and_only_pages_in_view_are_drawn() {
    let paper = paper();
    let (_watcher, url, _) = serve(&paper, "0");
    let browser = Browser::open(&url);
    browser.shows("#pages", "Opening words");
    browser.press("-");
    browser.value("$('#pages').scrollTop = $('.page:nth-child(5)').offsetTop + 30");
    browser.shows("#pages", "Text5 here");
    browser.awaits("document.images.length <= 3 && !$('#pages').textContent.includes('Opening')");
    let place = "[$('#pages').scrollTop, $('#fit').textContent]";
    let before = browser.value(place);
    browser.value(
        "new MutationObserver(() => window.wasBlank ||= !$('.page:nth-child(5) \
         img')?.naturalWidth).observe($('#pages'), {subtree: true, childList: true})",
    );
    paper.replace(MAIN, "Text5 here", "Text5 changed");
    browser.shows("#pages", "Text5 changed");
    assert_eq!(
        (browser.value(place), browser.value("window.wasBlank")),
        (before, false.into())
    );
}

#[test]
fn problems_come_and_go_as_text_over_the_pages() {
    let paper = paper();
    let (_watcher, url, _) = serve(&paper, "0");
    let browser = Browser::open(&url);
    paper.replace(MAIN, "today.", r"\oops <img src=x>");
    for words in [
        "undefined command",
        "paper/main.tex:7",
        "<img src=x>",
        "Hint",
    ] {
        browser.shows("#errors", words);
    }
    browser.shows("#pages", "src=x");
    let word = "[...document.querySelectorAll('.text span')].find((span) => span.textContent.includes('total'))";
    browser.awaits(&format!(
        "Math.abs($('.fault').getBoundingClientRect().top - {word}.getBoundingClientRect().top) < 8"
    ));
    paper.replace(MAIN, r"\oops", r"\input{absent}");
    browser.shows("#status", "last good PDF");
    paper.replace(
        MAIN,
        r"\input{absent} <img src=x>",
        r"\hbox to 1pt{overfull}",
    );
    browser.awaits("$('#errors').hidden && !$('.fault')");
    browser.shows("#warning-count", "1 warning");
    browser.click("$('#warning-count')");
    browser.shows("#warnings", "verfull");
    paper.replace(MANIFEST, "> 100", "> 9000");
    browser.shows("#errors", "It is <b>large</b>");
    assert_eq!(
        browser.value("$('#panels img, #panels b')"),
        serde_json::Value::Null
    );
}

#[test]
fn a_click_leads_to_the_source_and_to_where_a_number_comes_from() {
    let paper = paper();
    let (_watcher, url, _) = serve(&paper, "0");
    let browser = Browser::open(&url);
    browser.click_word("total");
    browser.shows("#origin", "paper/main.tex:7");
    assert_eq!(
        browser.value("$('#origin article')"),
        serde_json::Value::Null
    );
    browser.click("$('#origin .place')");
    eventually("the editor opens", || {
        paper.has("../opened")
            && paper.read("../opened") == format!("{} 7\n", paper.path(MAIN).display())
    });
    for (word, facts) in [
        ("4321", ["d | sum(column='n')", "claim It is"]),
        ("4000", ["template rows", "templates/rows.tex.tera:1"]),
        ("Rows2", ["template art", "templates/art.tex.tera:1"]),
    ] {
        browser.press("\x1b");
        browser.click_word(word);
        facts
            .iter()
            .chain(&["data/d.csv"])
            .for_each(|fact| browser.shows("#origin", fact));
        let is_uncovered = format!(
            "[...document.querySelectorAll('.text span')].filter(span => span.textContent.includes('{word}'))
             .map(span => span.getBoundingClientRect()).some(box => document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2)?.closest('.page'))"
        );
        assert_eq!(browser.value(&is_uncovered), true, "{word}");
    }
}

#[test]
fn links_the_search_and_an_editor_lead_to_other_pages() {
    let paper = paper();
    let (_watcher, url, _) = serve(&paper, "0");
    let browser = Browser::open(&url);
    browser.click("$('.layer a')");
    browser.shows("#position", "9 / 9");
    browser.press("/text4 HERE\n");
    browser.shows("#hits", "1 of 1");
    browser.shows("#pages", "Text4");
    browser.press("\x1bs");
    browser.shows("#origin", "Text4 here.");
    paper.succeeds(&["show", MAIN, "23"]);
    browser.awaits("$('.page:nth-child(7) .mark')");
    browser.shows("#pages", "Text7");
}

#[test]
fn the_page_says_when_the_server_stops_and_finds_it_again() {
    let paper = paper();
    let (watcher, url, port) = serve(&paper, "0");
    let browser = Browser::open(&url);
    browser.shows("#pages", "Opening");
    drop(watcher);
    browser.shows("#status", "stopped");
    paper.fails(&["show", MAIN, "5"]).says(&["watch --serve"]);
    paper.replace(MAIN, "Opening", "Closing");
    let _again = serve(&paper, &port.to_string());
    browser.click_word("Closing");
    browser.shows("#origin", "paper/main.tex:5");
}

#[test]
fn the_server_answers_only_its_own_page_and_opens_only_sources() {
    let paper = paper().with("private.txt", "x");
    let (_watcher, url, port) = serve(&paper, "0");
    let token = format!("X-Texkiln-Token: {}\r\n", url.split_once('#').unwrap().1);
    let foreign = format!("{token}Origin: http://example.org\r\n");
    let open = |file: &str| format!(r#"{{"file": "{file}", "line": 1}}"#);
    for (line, headers, body, status) in [
        ("GET /paper.pdf", "", String::new(), 200),
        (
            "GET /paper.pdf",
            "Host: example.org\r\n",
            String::new(),
            403,
        ),
        ("GET /state", "Origin: null\r\n", String::new(), 403),
        ("GET /paper/main.tex", "", String::new(), 404),
        ("GET /../private.txt", "", String::new(), 404),
        ("GET /page?99", "", String::new(), 404),
        ("POST /open", "", open(MAIN), 403),
        ("POST /open", "X-Texkiln-Token: wrong\r\n", open(MAIN), 403),
        ("POST /open", &foreign, open(MAIN), 403),
        ("POST /open", &token, open("private.txt"), 403),
        ("POST /open", &token, open("paper/../private.txt"), 403),
        ("POST /open", &token, "{".to_owned(), 400),
    ] {
        assert_eq!(
            request(port, line, headers, &body).0,
            status,
            "{line} {headers}{body}"
        );
    }
    assert!(!paper.has("../opened"));
    assert_eq!(request(port, "POST /open", &token, &open(MAIN)).0, 200);
    paper
        .fails(&["watch", "--serve", "--port", &port.to_string()])
        .says(&["in use", "--port"]);
}

#[test]
fn computed_numbers_are_marked_and_their_panel_starts_with_the_value() {
    let paper = paper();
    let (_watcher, url, _) = serve(&paper, "0");
    let browser = Browser::open(&url);
    browser.shows("#pages", "4321");
    browser.press("n");
    browser.awaits("$('.known.computed')?.title.includes('total')");
    // The value, and the two cells of the table.
    browser.awaits("document.querySelectorAll('.known.computed').length >= 3");
    browser.press("n");
    browser.awaits("!$('.known')");
    browser.click_word("4321");
    browser.shows("#origin > .close + .value", "4321");
}

#[test]
fn a_false_claim_shows_its_rows_as_a_table() {
    let claim =
        "[[claims]]\nsays = 'All are large'\nholds = '[r for r in d if r.n < 1000] | length == 0'";
    let paper = paper();
    let (_watcher, url, _) = serve(&paper, "0");
    let browser = Browser::open(&url);
    paper.write(MANIFEST, paper.read(MANIFEST) + claim);
    browser.shows("#errors", "All are large");
    browser.shows("#errors table", "321");
}

#[test]
fn the_outline_leads_to_a_heading() {
    let paper = paper();
    let (_watcher, url, _) = serve(&paper, "0");
    let browser = Browser::open(&url);
    browser.shows("#pages", "Opening");
    browser.press("o");
    browser.click("$('#outline button:nth-child(6)')");
    browser.shows("#pages", "Text7 here");
}
