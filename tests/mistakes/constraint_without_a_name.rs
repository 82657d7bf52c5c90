ipvi::vi! {
    model Mistake {
        var x;
        minimize x^2;
        constraint x >= 1;
    }
}

fn main() {}
