//! The report in headless Chromium, driven over its DevTools pipe. `CHROMIUM` may name the program.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value, json};

use crate::support::{AWKWARD, Desk, awkward_scenario};

struct Browser {
    child: Child,
    answers: BufReader<ChildStdout>,
    session: Value,
    events: Vec<Value>,
}

impl Browser {
    fn start(desk: &Desk) -> Self {
        let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync";
        // As root it starts only without its sandbox.
        let sandbox = if desk.path("").metadata().unwrap().uid() == 0 {
            "--no-sandbox"
        } else {
            ""
        };
        let script = format!(
            "exec timeout 120 \"${{CHROMIUM:-chromium}}\" {flags} {sandbox} --window-size=1200,2400 --user-data-dir=\"$0\" --remote-debugging-pipe 3<&0 4>&1 >/dev/null 2>&1"
        );
        let mut child = Command::new("sh")
            .args(["-c", &script])
            .arg(desk.path("browser"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut this = Self {
            answers: BufReader::new(child.stdout.take().unwrap()),
            child,
            session: Value::Null,
            events: Vec::new(),
        };
        let target = this.call("Target.createTarget", json!({ "url": "about:blank" }));
        this.session = this.call(
            "Target.attachToTarget",
            json!({ "targetId": target["targetId"], "flatten": true }),
        )["sessionId"]
            .clone();
        ["Runtime", "Log", "Network", "Page"]
            .iter()
            .for_each(|domain| drop(this.call(&format!("{domain}.enable"), json!({}))));
        this
    }

    fn next(&mut self) -> Value {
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
            let message = self.next();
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

    /// The pointer at shares of an element's width and height, with so many clicks.
    fn point(&mut self, selector: &str, (x, y): (f64, f64), clicks: u32) {
        let place = self.value(&format!("{{ const b = document.querySelector('{selector}').getBoundingClientRect(); [b.left + {x} * b.width, b.top + {y} * b.height] }}"));
        self.call(
            "Input.dispatchMouseEvent",
            json!({ "type": "mouseMoved", "x": place[0], "y": place[1] }),
        );
        for (count, kind) in (1..=clicks).flat_map(|count| [(count, "mousePressed"), (count, "mouseReleased")]) {
            self.call(
                "Input.dispatchMouseEvent",
                json!({ "type": kind, "x": place[0], "y": place[1], "button": "left", "clickCount": count }),
            );
        }
    }

    fn width(&mut self, chart: &str) -> f64 {
        self.value(&format!(
            "document.getElementById('{chart}').dataset.view.split(' ').reduce((a, b) => Math.abs(b - a))"
        ))
        .as_f64()
        .unwrap()
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // It ends when its pipe does.
        drop(self.child.stdin.take());
        drop(self.child.wait());
    }
}

#[test]
fn the_report_zooms_and_shows_a_chosen_train_without_errors_or_requests() {
    let desk = Desk::with(&awkward_scenario());
    desk.run("tune s.toml --out out").succeeds();
    let (mut browser, url) = (
        Browser::start(&desk),
        format!("file://{}", desk.path("out/report.html").display()),
    );
    browser.call("Page.navigate", json!({ "url": url }));
    while browser.value("document.readyState == 'complete' && !!document.getElementById('speed')") != true {
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    assert_eq!(
        browser.value("[...document.images].filter(image => image.naturalWidth > 0).length > 8"),
        true
    );

    for chart in ["diagram", "speed"] {
        let whole = browser.width(chart);
        browser.point(&format!("[data-chart={chart}] button"), (0.5, 0.5), 1);
        assert!((browser.width(chart) / whole - 0.5).abs() < 1e-6);
        browser.point(&format!("[data-chart={chart}] button:last-of-type"), (0.5, 0.5), 1);
        assert!((browser.width(chart) / whole - 1.0).abs() < 1e-6);
    }
    browser.point("#speed", (0.5, 0.5), 0);
    let tip = browser.value("document.getElementById('tip').hidden || document.getElementById('tip').textContent");
    assert!(
        tip.as_str()
            .is_some_and(|tip| tip.starts_with(AWKWARD[0]) && tip.contains("km/h")),
        "{tip}"
    );

    browser.value("{ const list = document.getElementById('train'); list.selectedIndex = 1; list.dispatchEvent(new Event('change')) }");
    assert_eq!(
        browser.value("document.getElementById('speed').dataset.train"),
        AWKWARD[1]
    );
    // The last train's line starts in the bottom left corner of its box.
    browser.point(
        "#diagram svg path[opacity=\"1\"]:nth-last-child(1 of [opacity=\"1\"])",
        (0.02, 0.99),
        1,
    );
    assert_eq!(
        browser.value("document.getElementById('speed').dataset.train"),
        AWKWARD[3]
    );
    assert!(
        browser.call("Page.printToPDF", json!({}))["data"]
            .as_str()
            .unwrap()
            .len()
            > 10_000
    );

    for event in &browser.events {
        let (method, request) = (
            event["method"].as_str().unwrap(),
            event["params"]["request"]["url"].as_str().unwrap_or("data:"),
        );
        assert!(
            ![
                "Runtime.exceptionThrown",
                "Runtime.consoleAPICalled",
                "Log.entryAdded",
                "Page.javascriptDialogOpening"
            ]
            .contains(&method),
            "{event}"
        );
        assert!(request == url || request.starts_with("data:"), "{request}");
    }
}
