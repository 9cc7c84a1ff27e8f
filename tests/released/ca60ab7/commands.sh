# What release ca60ab7 was asked to write. make.sh runs this among copies of inputs/.
mkdir pools
cp pool.csv pool.owners.csv several-donors.json pools/

kepsolve convert pool.csv pool.parquet
kepsolve convert several-donors.json donors.parquet
kepsolve solve pool.csv --credits none.json --credits-out credits.json -o plan.json -o plan.csv
kepsolve solve several-donors.json -o donors.plan.json -o donors.plan.csv
kepsolve run study.toml --out finished --workers 1
kepsolve report finished
kepsolve run study.toml --out half --workers 1 --sets 'saidman-web*' --sets 'timed*score'
kepsolve run quick --out quick --workers 1 --sets delorme-web-10x2
kepsolve simulate simulation.toml --out simulation --workers 1
kept=(./*.parquet ./*plan.* credits.json finished half quick simulation)
