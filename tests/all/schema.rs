//! The JSON Schema of a scenario, against the reader.

use railglide::Scenario;
use serde_json::{Value, json};

use crate::stored::SCENARIOS;
use crate::support::Desk;

/// The keys that the reader lists when it refuses an unknown one in the table at `pointer`.
fn keys_of_the_reader(document: &Value, pointer: &str) -> Vec<String> {
    let mut with_unknown_key = document.clone();
    with_unknown_key.pointer_mut(pointer).unwrap()["odd"] = json!(1);
    let message = Scenario::parse(&with_unknown_key.to_string()).unwrap_err().to_string();
    let (_, known) = message.split_once("Known: ").unwrap();
    known.split(", ").map(String::from).collect()
}

/// Checks that the reader knows just the keys that the schema has, in each table at or below `pointer`.
/// Returns the number of these tables.
fn compare_keys(schema: &Value, document: &Value, pointer: &str) -> usize {
    if let Some(reference) = schema["$ref"].as_str() {
        let root: Value = serde_json::from_str(Scenario::SCHEMA).unwrap();
        return compare_keys(root.pointer(&reference[1..]).unwrap(), document, pointer);
    }
    if let Some(choices) = schema["anyOf"].as_array() {
        // The second choice is the form in which a table is written out in full. Stations on links have a third.
        let is_on_links = pointer == "/stations" && document.get("links").is_some();
        return compare_keys(&choices[if is_on_links { 2 } else { 1 }], document, pointer);
    }
    match document.pointer(pointer).unwrap() {
        Value::Array(items) => (0..items.len())
            .map(|index| compare_keys(&schema["items"], document, &format!("{pointer}/{index}")))
            .sum(),
        Value::Object(members) => {
            if let Some(properties) = schema["properties"].as_object() {
                let keys_of_the_schema: Vec<String> = properties.keys().cloned().collect();
                assert_eq!(keys_of_the_reader(document, pointer), keys_of_the_schema);
            }
            let compare_member = |key: &String| {
                let inner = schema["properties"].get(key).unwrap_or(&schema["additionalProperties"]);
                compare_keys(inner, document, &format!("{pointer}/{key}"))
            };
            1 + members.keys().map(compare_member).sum::<usize>()
        }
        _ => 0,
    }
}

#[test]
fn the_schema_has_the_keys_of_the_reader() {
    let schema = serde_json::from_str(&Desk::new().run("schema").succeeds().out).unwrap();
    for text in SCENARIOS {
        let document = serde_json::to_value(text.parse::<toml::Table>().unwrap()).unwrap();
        assert!(compare_keys(&schema, &document, "") > 20);
    }
}
