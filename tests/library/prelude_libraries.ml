
(* Arguments for Str, Zarith and Num. *)

let patterns = [| ""; "a"; "a*"; "[ab]+"; {|\(a\)\|b|}; {|\b|}; "^"; "$"; " +"; "."; {|\([0-9]\)\(.?\)|}; "[^a/]*"; {|\(a\)b\1|} |]

let regexp =
  let matches regexp = Str.global_replace regexp {|<\0>|} "aB ab/12\n.a" in
  { make = (fun () -> Str.regexp (one_of patterns)); show = (fun regexp -> string.show (matches regexp)) }

let split_result =
  { make = (fun () -> Str.Text "");
    show = (function Str.Text text -> "Text " ^ string.show text | Str.Delim text -> "Delim " ^ string.show text) }

let digits =
  { string with
    make = (fun () -> one_of [| "0"; "1"; "-1"; "2"; "3"; "7"; "-7"; "12"; "256"; "4611686018427387904"; "-4611686018427387904"; "-18446744073709551617" |]) }

let z = convert digits Z.of_string Z.to_string
let big_int = convert digits Big_int.big_int_of_string Big_int.string_of_big_int
let q = { make = (fun () -> let above = z.make () in Q.make above (z.make ())); show = Q.to_string }

let num =
  { make = (fun () -> let above = Num.num_of_string (digits.make ()) in Num.div_num above (Num.Int (one_of [| 1; 1; 2; -3 |])));
    show = Num.string_of_num }
