//! Every reader of arrays and of cone programs. The first bytes choose which.

#![no_main]

use conecast_formats::Document;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match Document::from_bytes(bytes) {
        Ok(Document::Program(form)) => assert!(form.program.validate().is_ok()),
        Ok(Document::Arrays(arrays)) => {
            let small = |shape: &[usize]| shape.iter().all(|len| *len < 1000);
            for (_, array) in arrays.iter().filter(|entry| small(entry.1.shape())) {
                let _ = array.clone().last_axis_first().complexes();
            }
        }
        _ => {}
    }
});
