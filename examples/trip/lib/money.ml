type t = int

let of_euros euros cents = (euros * 100) + cents

let to_string amount =
  let sign = if amount < 0 then "-" else "" in
  Printf.sprintf "%s%d.%02d" sign (abs amount / 100) (abs amount mod 100)

let split amount ways =
  let share = amount / ways in
  let left_over = amount mod ways in
  List.init ways (fun place -> if place <= left_over then share + 1 else share)
