<configuration>
  <property><name>dfs.replication</name><value>2</value></property>
</configuration>
