//! The one interface through which templates reach the outside.

use tera::Value;
use texkiln_base::diagnostic::{Diagnostic, Result};
use texkiln_points::layer::LayerRequest;

/// What a template function can ask of the build.
pub trait Host: Send + Sync {
    /// The content of the data set `name`.
    fn load(&self, name: &str) -> Result<Value>;
    /// The TeX that stands for a point layer. `data` is a data set's name, or a list of rows.
    fn layer(&self, data: &Value, request: LayerRequest) -> Result<String>;
    /// The least and the greatest x, and then y, of the same points.
    fn ranges(&self, data: &Value, columns: [&str; 2]) -> Result<[[f64; 2]; 2]>;
    fn warn(&self, warning: Diagnostic);
    /// Notes the rows that a cell or a curve was made from.
    fn trace(&self, part: String, rows: &[&Value]);
}
