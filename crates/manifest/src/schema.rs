//! A JSON Schema of `paper.toml`, for editors.

/// The schema. It is kept as a file, so that only the tests compile the code that derives it.
pub const SCHEMA: &str = include_str!("paper.schema.json");

#[cfg(test)]
mod tests {
    use crate::paper::Manifest;
    use schemars::generate::SchemaSettings;

    #[test]
    fn the_schema_is_that_of_the_types() {
        // The draft that editors' TOML tools read.
        let generator = SchemaSettings::draft07().into_generator();
        let mut schema = generator.into_root_schema_for::<Manifest>();
        schema.insert("title".to_owned(), "paper.toml".into());
        let derived = format!("{:#}\n", schema.to_value());
        let file = concat!(env!("CARGO_MANIFEST_DIR"), "/src/paper.schema.json");
        if derived != super::SCHEMA {
            std::fs::write(format!("{file}.new"), derived).unwrap();
            panic!("the types have changed: read {file}.new, and put it in place of {file}");
        }
    }
}
