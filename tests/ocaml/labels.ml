(* Labelled and optional arguments. *)
let range ?(step = 1) ~from ~upto () = List.init (((upto - from) / step) + 1) (fun i -> from + (i * step))
let show l = print_endline (String.concat " " (List.map string_of_int l))
let () = show (range ~from:1 ~upto:4 ()); show (range ~upto:9 ~step:3 ~from:0 ())
let from_two = range ~from:2
let () = show (from_two ~upto:3 ()); show (from_two ~step:2 ~upto:6 ())
let () = let step = Some 5 and upto = 10 in show (range ?step ~from:0 ~upto ()); show (range ?step:None ~from:9 ~upto ())
let divide ~top ~bottom = top / bottom
let () = show [ divide 12 4; divide ~bottom:2 ~top:8; (divide ~bottom:5) ~top:50 ]
let greet ?name ?(mark : char = '!') word = word ^ (match name with Some n -> " " ^ n | None -> "") ^ String.make 1 mark
let () = List.iter print_endline [ greet "hi"; greet ~name:"you" "hi"; greet "hi" ~mark:'?' ]
let () = List.iter print_endline (List.map greet [ "a"; "b" ])
let scale ?(by = 2) ?(plus = by) n = (n * by) + plus
let () = show [ scale 1; scale ~by:10 1; scale ~plus:0 4; 3 |> scale ~by:3 ]
let rec count ?(total = 0) = function [] -> total | _ :: rest -> count ~total:(total + 1) rest
let () = show [ count [ 1; 2; 3 ] ]
let pair ~first:(a, b) ~second:c = a + b + c
let apply ~f x = f x
let staged ~a = print_string "staged "; fun ~b -> a - b
let () = show [ pair ~second:1 ~first:(2, 3); apply 3 ~f:succ; staged ~b:1 ~a:5 ]
let () = show (ListLabels.map [ 1; 2 ] ~f:succ); show [ ListLabels.fold_left ~init:0 ~f:( + ) [ 1; 2; 3 ] ]
open StdLabels
let () = show (List.sort ~cmp:compare [ 3; 1; 2 ]); print_endline (String.sub "labels" ~len:3 ~pos:1)
let () = print_endline (String.concat ~sep:"-" (String.split_on_char ~sep:' ' "a b"))
let () = show (Array.to_list (Array.init 3 ~f:(fun i -> i * i)))
open MoreLabels
let () = let t = Hashtbl.create 1 in Hashtbl.add t ~key:1 ~data:2; Hashtbl.iter t ~f:(fun ~key ~data -> show [ key; data ])
let () = show [ Option.value None ~default:4; Option.fold ~none:0 ~some:succ (Some 1) ]
let () = Fun.protect ~finally:(fun () -> print_endline "finally") (fun () -> print_string "body ")
