# What release 34be728 was asked to write. make.sh runs this among copies of inputs/.
mkdir pools
cp pool.csv pool.owners.csv several-donors.json pools/
kepsolve convert matches.csv pools/registry.json --donors people.csv

kepsolve convert pool.csv pool.parquet
kepsolve convert matches.csv donors.parquet --donors people.csv
kepsolve solve pool.csv --credits none.json --credits-out credits.json -o plan.json -o plan.csv
kepsolve solve donors.parquet --rules rules.toml -o donors.plan.json -o donors.plan.csv
kepsolve solve donors.parquet --rules rules.toml --credits credits.json --credits-out two-rounds.json
kepsolve run study.toml --out finished --workers 1
kepsolve report finished
kepsolve run study.toml --out half --workers 1 --sets '*K2' --sets 'ruled*'
kepsolve run quick --out quick --workers 1 --sets delorme-web-10x2
kepsolve simulate simulation.toml --out simulation --workers 1

# This run holds the rows of two versions of mine.py. The second is that of inputs/.
echo '# An earlier version.' >> mine.py
kepsolve run edited.toml --out edited --workers 1
sed -i '$d' mine.py
kepsolve run edited.toml --out edited --workers 1

kepsolve export finished ruled-clinic-7x2 1 exported.csv
kept=(./*.parquet ./*plan.* exported.* credits.json two-rounds.json pools finished half quick simulation edited)
