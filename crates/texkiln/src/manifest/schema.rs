//! A JSON Schema of `paper.toml`, made from its types.

use super::paper::Manifest;
use schemars::generate::SchemaSettings;

/// The schema, as JSON.
pub fn schema() -> serde_json::Value {
    // The draft that editors' TOML tools read.
    let mut schema = SchemaSettings::draft07()
        .into_generator()
        .into_root_schema_for::<Manifest>();
    schema.insert("title".to_owned(), "paper.toml".into());
    schema.to_value()
}
