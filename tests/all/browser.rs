//! The report in headless Chromium, driven over its DevTools pipe. `CHROMIUM` may name the program.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value, json};

use crate::support::{AWKWARD, Desk, awkward_scenario, edited, example};

/// A place within an element, as shares of its width and height.
struct Spot {
    across: f64,
    down: f64,
}

const MIDDLE: Spot = Spot { across: 0.5, down: 0.5 };

struct Browser {
    child: Child,
    answers: BufReader<ChildStdout>,
    session: Value,
    events: Vec<Value>,
}

impl Browser {
    fn start(desk: &Desk) -> Self {
        let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
            --disable-component-update --disable-sync --window-size=1200,2400";
        // Under root, Chromium starts only without its sandbox.
        let sandbox = if desk.path("").metadata().unwrap().uid() == 0 {
            "--no-sandbox"
        } else {
            ""
        };
        let script = format!(
            "exec timeout 120 \"${{CHROMIUM:-chromium}}\" {flags} {sandbox} --user-data-dir=\"$0\" \
            --remote-debugging-pipe 3<&0 4>&1 >/dev/null 2>&1"
        );
        let mut child = Command::new("sh")
            .args(["-c", &script])
            .arg(desk.path("browser"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut browser = Self {
            answers: BufReader::new(child.stdout.take().unwrap()),
            child,
            session: Value::Null,
            events: Vec::new(),
        };
        let target = browser.call("Target.createTarget", json!({ "url": "about:blank" }));
        let attachment = json!({ "targetId": target["targetId"], "flatten": true });
        browser.session = browser.call("Target.attachToTarget", attachment)["sessionId"].clone();
        for domain in ["Runtime", "Log", "Network", "Page"] {
            browser.call(&format!("{domain}.enable"), json!({}));
        }
        browser
    }

    /// Opens the report in `out`, and returns its address.
    fn open_report(&mut self, desk: &Desk) -> String {
        let url = format!("file://{}", desk.path("out/report.html").display());
        self.call("Page.navigate", json!({ "url": url }));
        while self.value("document.readyState == 'complete' && !!document.getElementById('speed')") != true {
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
        url
    }

    /// Sets a property of a control, and tells the page as a reader's hand would.
    fn set(&mut self, id: &str, assignment: &str) {
        self.value(&format!(
            "{{ const control = document.getElementById('{id}'); control.{assignment};
            for (const kind of ['input', 'change']) control.dispatchEvent(new Event(kind)) }}"
        ));
    }

    /// The texts of the visible elements that a selector finds.
    fn texts(&mut self, selector: &str) -> Vec<String> {
        let script = format!(
            "[...document.querySelectorAll('{selector}')].filter(e => !e.closest('[hidden]')).map(e => e.textContent.trim())"
        );
        serde_json::from_value(self.value(&script)).unwrap()
    }

    fn next_message(&mut self) -> Value {
        let mut bytes = Vec::new();
        self.answers.read_until(0, &mut bytes).unwrap();
        serde_json::from_slice(
            bytes
                .strip_suffix(&[0])
                .expect("Chromium has ended, or is not installed: run `make tools`"),
        )
        .unwrap()
    }

    fn call(&mut self, method: &str, parameters: Value) -> Value {
        let mut message = json!({ "id": 1, "method": method, "params": parameters });
        if !self.session.is_null() {
            message["sessionId"] = self.session.clone();
        }
        write!(self.child.stdin.as_ref().unwrap(), "{message}\0").unwrap();
        loop {
            let message = self.next_message();
            if message["id"] == 1 {
                assert!(
                    message["error"].is_null() && message["result"]["exceptionDetails"].is_null(),
                    "{message}"
                );
                return message["result"].clone();
            }
            self.events.push(message);
        }
    }

    fn value(&mut self, expression: &str) -> Value {
        self.call(
            "Runtime.evaluate",
            json!({ "expression": expression, "returnByValue": true }),
        )["result"]["value"]
            .clone()
    }

    /// Moves the pointer into an element, and returns its place on the page.
    fn hover(&mut self, selector: &str, spot: Spot) -> Value {
        let Spot { across, down } = spot;
        let place = self.value(&format!(
            "{{ const element = document.querySelector('{selector}'); element.scrollIntoView({{ block: 'nearest' }});
            const box = element.getBoundingClientRect();
                [box.left + {across} * box.width, box.top + {down} * box.height] }}"
        ));
        self.call(
            "Input.dispatchMouseEvent",
            json!({ "type": "mouseMoved", "x": place[0], "y": place[1] }),
        );
        place
    }

    fn click(&mut self, selector: &str, spot: Spot) {
        let place = self.hover(selector, spot);
        for kind in ["mousePressed", "mouseReleased"] {
            let event = json!({ "type": kind, "x": place[0], "y": place[1], "button": "left", "clickCount": 1 });
            self.call("Input.dispatchMouseEvent", event);
        }
    }

    /// The width of what a chart shows, in the units of its axis.
    fn width(&mut self, chart: &str) -> f64 {
        let script =
            format!("document.getElementById('{chart}').dataset.view.split(' ').reduce((a, b) => Math.abs(b - a))");
        self.value(&script).as_f64().unwrap()
    }

    fn chosen_train(&mut self) -> Value {
        self.value("document.getElementById('speed').dataset.train")
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // Chromium ends when its pipe is closed.
        drop(self.child.stdin.take());
        drop(self.child.wait());
    }
}

fn assert_zooms(browser: &mut Browser, chart: &str) {
    let whole = browser.width(chart);
    browser.click(&format!("[data-chart={chart}] button"), MIDDLE);
    assert!((browser.width(chart) / whole - 0.5).abs() < 1e-6);
    browser.click(&format!("[data-chart={chart}] button:last-of-type"), MIDDLE);
    assert!((browser.width(chart) / whole - 1.0).abs() < 1e-6);
}

fn assert_shows_chosen_trains(browser: &mut Browser) {
    browser.hover("#speed", MIDDLE);
    let tip = browser.value("document.getElementById('tip').hidden || document.getElementById('tip').textContent");
    assert!(
        tip.as_str()
            .is_some_and(|tip| tip.starts_with(AWKWARD[0]) && tip.contains("km/h")),
        "{tip}"
    );

    browser.set("train", "selectedIndex = 1");
    assert_eq!(browser.chosen_train(), AWKWARD[1]);

    // The last train's line starts in the bottom left corner of its box.
    let last_line = "#diagram svg path[opacity=\"1\"]:nth-last-child(1 of [opacity=\"1\"])";
    browser.click(
        last_line,
        Spot {
            across: 0.02,
            down: 0.99,
        },
    );
    assert_eq!(browser.chosen_train(), AWKWARD[3]);
}

fn assert_no_errors_or_requests(browser: &Browser, page_url: &str) {
    let errors = [
        "Runtime.exceptionThrown",
        "Runtime.consoleAPICalled",
        "Log.entryAdded",
        "Page.javascriptDialogOpening",
    ];
    for event in &browser.events {
        assert!(!errors.contains(&event["method"].as_str().unwrap()), "{event}");
        if let Some(url) = event["params"]["request"]["url"].as_str() {
            assert!(url == page_url || url.starts_with("data:"), "{url}");
        }
    }
}

#[test]
fn the_report_zooms_and_shows_a_chosen_train_without_errors_or_requests() {
    let desk = Desk::with(&awkward_scenario());
    desk.run("tune s.toml --out out").succeeds();
    let mut browser = Browser::start(&desk);
    let url = browser.open_report(&desk);
    let images = browser.value("[...document.images].filter(image => image.naturalWidth > 0).length");
    assert!(images.as_u64().unwrap() > 8);

    assert_zooms(&mut browser, "diagram");
    assert_zooms(&mut browser, "speed");
    assert_shows_chosen_trains(&mut browser);
    let printed = browser.call("Page.printToPDF", json!({}));
    assert!(printed["data"].as_str().unwrap().len() > 10_000);
    assert_no_errors_or_requests(&browser, &url);
}

#[test]
fn the_reader_chooses_a_path_and_searches_and_sorts_the_trains() {
    let hourly = "repeat = { every_s = 3600, until = \"16:30\" }\ncalls";
    let text = example("branch-junction").replace("\ncalls", &format!("\n{hourly}"));
    let desk = Desk::with(&edited(&text, "id = \"Freight\"", "id = \"Goods\""));
    desk.run("tune s.toml --out out").succeeds();
    let mut browser = Browser::start(&desk);
    let url = browser.open_report(&desk);

    let paths = browser.texts("#path option");
    let main_line = paths.iter().position(|path| path.contains("Easton")).unwrap();
    assert!(browser.texts("#diagram text").contains(&"Harbour".to_owned()));
    browser.set("path", &format!("selectedIndex = {main_line}"));
    let labels = browser.texts("#diagram text");
    assert!(labels.contains(&"Marsh".to_owned()) && !labels.contains(&"Harbour".to_owned()));
    assert!(
        browser
            .texts("#diagram circle title")
            .contains(&"Shuttle leaves the path".to_owned())
    );
    assert!(browser.texts("#diagram .block").is_empty());
    browser.set("blocks", "checked = true");
    assert!(browser.texts("#diagram .block").len() > 10);

    let listed = "#trains tr.train button";
    assert_eq!(browser.texts(listed).len(), 25);
    browser.click("#more", MIDDLE);
    assert_eq!(browser.texts(listed).len(), 36);
    browser.set("search", "value = 'harbour'");
    assert_eq!(browser.texts("#matches"), ["18 of 36"]);
    // A second click on the heading of the departures sorts the latest first.
    for _ in 0..2 {
        browser.click("#trains > thead th:nth-child(4)", MIDDLE);
    }
    assert_eq!(browser.texts(listed)[..2], ["Goods-9", "Shuttle-9"]);
    browser.click("#trains > tbody:not([hidden]) tr.train button", MIDDLE);
    assert_eq!(browser.chosen_train(), "Goods-9");
    assert_eq!(browser.texts("#trains .times tbody td:first-child")[0], "Weston");
    assert_no_errors_or_requests(&browser, &url);
}
