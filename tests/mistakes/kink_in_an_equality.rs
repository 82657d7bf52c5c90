ipvi::vi! {
    model M {
        var x;
        var y;
        minimize x^2 + y^2;
        constraint same: y == max(x, 1);
    }
}

fn main() {}
