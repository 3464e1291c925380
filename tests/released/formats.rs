//! `conecast::formats`, as released.

use conecast::formats::*;

fn array_new(shape: Vec<usize>, values: Values) {
    let _: Result<Array, Error> = Array::new(shape, values);
}

fn array_shape(this: &Array) {
    let _: &[usize] = Array::shape(this);
}

fn array_values(this: &Array) {
    let _: &Values = Array::values(this);
}

fn array_kind(this: &Array) {
    let _: &str = Array::kind(this);
}

fn array_reals(this: &Array) {
    let _: Result<std::borrow::Cow<'_, [f64]>, Error> = Array::reals(this);
}

fn array_complexes(this: &Array) {
    let _: Result<std::borrow::Cow<'_, [conecast::Complex64]>, Error> = Array::complexes(this);
}

fn array_into_real(this: Array) {
    let _: Result<Array, Error> = Array::into_real(this);
}

fn array_into_complex(this: Array) {
    let _: Result<Array, Error> = Array::into_complex(this);
}

fn array_with_axes(this: Array, order: &[usize]) {
    let _: Result<Array, Error> = Array::with_axes(this, order);
}

fn array_reversed(this: Array) {
    let _: Array = Array::reversed(this);
}

fn array_last_axis_first(this: Array) {
    let _: Array = Array::last_axis_first(this);
}

fn array_first_axis_last(this: Array) {
    let _: Array = Array::first_axis_last(this);
}

fn array_traits()
where
    Array: Send
        + Sync
        + Clone
        + std::fmt::Debug
        + PartialEq
        + From<f64>
        + From<usize>
        + From<&'static str>
        + From<Vec<f64>>
        + From<&'static [usize]>,
{
}

fn arrays_new() {
    let _: Arrays = Arrays::new();
}

fn arrays_matlab() {
    let _: Arrays = Arrays::matlab();
}

fn arrays_is_matlab(this: &Arrays) {
    let _: bool = Arrays::is_matlab(this);
}

fn arrays_insert(this: &mut Arrays, name: &str, array: impl Into<Array>) {
    let _: () = Arrays::insert(this, name, array);
}

fn arrays_get(this: &Arrays, name: &str) {
    let _: Option<&Array> = Arrays::get(this, name);
}

fn arrays_remove(this: &mut Arrays, name: &str) {
    let _: Option<Array> = Arrays::remove(this, name);
}

fn arrays_iter(this: &Arrays) {
    let _: Box<dyn Iterator<Item = (&str, &Array)>> = Box::new(Arrays::iter(this));
}

fn arrays_require(this: &Arrays, name: &str) {
    let _: Result<&Array, Error> = Arrays::require(this, name);
}

fn arrays_reals(this: &Arrays, name: &str) {
    let _: Result<std::borrow::Cow<'_, [f64]>, Error> = Arrays::reals(this, name);
}

fn arrays_complexes(this: &Arrays, name: &str) {
    let _: Result<std::borrow::Cow<'_, [conecast::Complex64]>, Error> =
        Arrays::complexes(this, name);
}

fn arrays_counts(this: &Arrays, name: &str) {
    let _: Result<Vec<usize>, Error> = Arrays::counts(this, name);
}

fn arrays_read(path: impl AsRef<std::path::Path>) {
    let _: Result<Arrays, Error> = Arrays::read(path);
}

fn arrays_from_bytes(bytes: &[u8]) {
    let _: Result<Arrays, Error> = Arrays::from_bytes(bytes);
}

fn arrays_write(this: &Arrays, path: impl AsRef<std::path::Path>) {
    let _: Result<(), Error> = Arrays::write(this, path);
}

fn arrays_write_json(this: &Arrays, out: &mut impl std::io::Write) {
    let _: std::io::Result<()> = Arrays::write_json(this, out);
}

fn arrays_traits()
where
    Arrays: Send + Sync + Clone + std::fmt::Debug + Default + PartialEq,
{
}

fn document_variants(this: &Document) {
    match this {
        Document::Program(field0) => {
            let _: &Box<StandardForm> = field0;
        }
        Document::Arrays(field0) => {
            let _: &Arrays = field0;
        }
        _ => {}
    }
}

fn document_read(path: impl AsRef<std::path::Path>) {
    let _: Result<Document, Error> = Document::read(path);
}

fn document_from_bytes(bytes: &[u8]) {
    let _: Result<Document, Error> = Document::from_bytes(bytes);
}

fn document_traits()
where
    Document: Send + Sync + Clone + std::fmt::Debug + PartialEq,
{
}

fn error_traits()
where
    Error: Send + Sync + std::fmt::Debug + std::error::Error + std::fmt::Display,
{
}

fn format_variants(this: &Format) {
    match this {
        Format::Npz => {}
        Format::Mat => {}
        Format::Json => {}
        _ => {}
    }
}

fn format_of(path: &std::path::Path) {
    let _: Result<Format, Error> = Format::of(path);
}

fn format_traits()
where
    Format: Send + Sync + Clone + Copy + std::fmt::Debug + PartialEq + Eq,
{
}

fn standard_form_fields(this: &StandardForm) {
    let _: &conecast::solver::Program = &this.program;
    let _: &f64 = &this.sense;
    let _: &f64 = &this.offset;
}

fn standard_form_new(program: conecast::solver::Program, sense: f64, offset: f64) {
    let _: StandardForm = StandardForm::new(program, sense, offset);
}

fn standard_form_from_arrays(arrays: &Arrays) {
    let _: Result<StandardForm, Error> = StandardForm::from_arrays(arrays);
}

fn standard_form_into_arrays(this: StandardForm) {
    let _: Result<Arrays, Error> = StandardForm::into_arrays(this);
}

fn standard_form_traits()
where
    StandardForm: Send + Sync + Clone + std::fmt::Debug + PartialEq,
{
}

fn values_variants(this: &Values) {
    match this {
        Values::Real(field0) => {
            let _: &Vec<f64> = field0;
        }
        Values::Complex(field0) => {
            let _: &Vec<conecast::Complex64> = field0;
        }
        Values::Integer(field0) => {
            let _: &Vec<i64> = field0;
        }
        Values::Text(field0) => {
            let _: &Vec<String> = field0;
        }
        Values::Sparse(field0) => {
            let _: &conecast::sprs::CsMat<f64> = field0;
        }
        Values::Unreadable(field0) => {
            let _: &String = field0;
        }
        _ => {}
    }
}

fn values_traits()
where
    Values: Send + Sync + Clone + std::fmt::Debug + PartialEq,
{
}

fn call_read_text(path: &std::path::Path) {
    let _: Result<String, Error> = read_text(path);
}

fn call_write_whole(
    path: &std::path::Path,
    write: impl FnOnce(&mut std::io::BufWriter<&std::fs::File>) -> std::io::Result<()>,
) {
    let _: Result<(), Error> = write_whole(path, write);
}
